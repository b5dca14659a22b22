// What changed between two versions of an entry, and replaying that on a third.
import { t } from "../i18n.js";

const isKeys = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

// A form gives "5" where the server gave 5.
const spelled = (value) =>
  JSON.stringify(value, (_key, item) => (typeof item === "object" ? item : `${item}`));

/** A list of {path, value}. The value is undefined where the key was removed. */
export function changes(before, after, path = []) {
  if (isKeys(after) && !isKeys(before) && Object.keys(after).length > 0) {
    return changes({}, after, path);
  }
  // Removing the last tag removes that tag, not those that someone else has added.
  if (path.length === 1 && isKeys(before) && after === undefined) return changes(before, {}, path);
  if (!isKeys(before) || !isKeys(after)) {
    return spelled(before) === spelled(after) ? [] : [{ path, value: after }];
  }
  const keys = new Set([...Object.keys(before), ...Object.keys(after)]);
  return [...keys].flatMap((key) => changes(own(before, key), own(after, key), [...path, key]));
}

const own = (keys, key) => (Object.hasOwn(keys, key) ? keys[key] : undefined);

function withChange(current, [key, ...rest], value) {
  if (key === undefined) return value;
  const keys = isKeys(current) ? current : {};
  const changed = { ...keys, [key]: withChange(own(keys, key), rest, value) };
  if (changed[key] === undefined) delete changed[key];
  return changed;
}

/** `theirs`, with all that changed from `base` to `mine`. Where both changed a key, mine wins. */
export function merge(base, mine, theirs) {
  return changes(base, mine).reduce(
    (merged, { path, value }) => withChange(merged, path, value),
    theirs,
  );
}

export function describeChange({ path, value }) {
  const shown = typeof value === "object" ? JSON.stringify(value) : value;
  return `${path.join(" › ")}: ${value === undefined ? t("removed") : shown}`;
}
