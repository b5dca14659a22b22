// What changed between two versions of an entry of the project.
import { t } from "../../i18n.js";
import { isObject, merge, own } from "../../merge.js";

// A form gives "5" where the server gave 5.
const asText = (value) =>
  JSON.stringify(value, (_key, item) => (typeof item === "object" ? item : `${item}`));

// Removing the last tag removes that tag, not those that someone else has added.
const isEmptied = (path, before, after) =>
  path.length === 1 && isObject(before) && after === undefined;

/** A list of {path, value}. The value is undefined where the key was removed. */
export function changes(before, after, path = []) {
  if (isObject(after) && !isObject(before) && Object.keys(after).length > 0) {
    return changes({}, after, path);
  }
  if (isEmptied(path, before, after)) return changes(before, {}, path);
  if (!isObject(before) || !isObject(after)) {
    return asText(before) === asText(after) ? [] : [{ path, value: after }];
  }
  const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
  return [...keys].flatMap((key) => changes(own(before, key), own(after, key), [...path, key]));
}

/** Where both changed a key, mine wins. */
export function mergeEntries(base, mine, theirs) {
  const isSame = (a, b, path) => changes(a, b, path).length === 0;
  const isDivisible = (path, [before, ...edited]) =>
    edited.every((after) => isObject(after) || isEmptied(path, before, after));
  return merge([base, mine, theirs], { isSame, isDivisible }).merged;
}

export function describeChange({ path, value }) {
  const shown = typeof value === "object" ? JSON.stringify(value) : value;
  return `${path.join(" › ")}: ${value === undefined ? t("removed") : shown}`;
}
