// The three-way merge: my edits, joined with those that someone else has saved meanwhile.

export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Users choose the keys, and one may be called "constructor". */
export const own = (keys, key) => (Object.hasOwn(keys, key) ? keys[key] : undefined);

/**
 * Gives {merged, conflicts}. A value that both changed is merged key by key if
 * `isDivisible(path, [base, mine, theirs])`. If not, its path is one of the conflicts, and
 * `winner` ("mine" or "theirs") decides. `isSame(a, b, path)` says what is no change.
 */
export function merge(versions, { isSame, isDivisible, winner = "mine" }) {
  const conflicts = [];

  function mergeAt(path, [base, mine, theirs]) {
    if (isSame(base, mine, path)) return theirs;
    if (isSame(base, theirs, path) || isSame(mine, theirs, path)) return mine;
    if (!isDivisible(path, [base, mine, theirs])) {
      conflicts.push(path);
      return winner === "mine" ? mine : theirs;
    }
    const objects = [base, mine, theirs].map((each) => (isObject(each) ? each : {}));
    const valuesOf = (key) => objects.map((each) => own(each, key));
    const keys = Object.keys({ ...theirs, ...mine });
    const entries = keys.map((key) => [key, mergeAt([...path, key], valuesOf(key))]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  return { merged: mergeAt([], versions), conflicts };
}
