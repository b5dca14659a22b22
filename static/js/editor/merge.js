// Joining my edits of a screen with those that someone else has saved meanwhile.
import { same } from "./draft.js";

const byId = ({ elements }) => new Map(elements.map(({ id, keys }) => [id, keys]));

/** Gives {source, clashes}. Where both changed one key, `winner` ("mine" or "theirs") decides. */
export function merge(base, mine, theirs, winner) {
  const clashes = [];

  function pick(was, my, their, path) {
    if (same(my, was)) return their;
    if (same(their, was) || same(my, their)) return my;
    if (was && my && their && path.length < 2) {
      const keys = [...new Set([...Object.keys(their), ...Object.keys(my)])];
      const entries = keys.map((key) => [key, pick(was[key], my[key], their[key], [...path, key])]);
      return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
    }
    clashes.push(path.filter(Boolean).join(": "));
    return winner === "mine" ? my : their;
  }

  const [was, my, their] = [base, mine, theirs].map(byId);
  const order = (of, among) => [...of.keys()].filter((id) => among.has(id));
  const iReordered = !same(order(my, was), order(was, my));
  const [first, second] = iReordered ? [my, their] : [their, my];
  const ids = [...first.keys()];
  let position = 0;
  for (const id of second.keys()) {
    if (first.has(id)) position = ids.indexOf(id) + 1;
    else ids.splice(position++, 0, id);
  }
  const elements = ids
    .map((id) => ({ id, keys: pick(was.get(id), my.get(id), their.get(id), [id]) }))
    .filter(({ keys }) => keys);
  const heading = pick(base.heading, mine.heading, theirs.heading, [""]);
  return { source: { heading, elements }, clashes };
}
