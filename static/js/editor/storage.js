// What the editor keeps in the browser: unsaved screens and the clipboard.
import { url } from "../api.js";

const keyOf = (name) => `editor:${url("/")}${name}`;

function read(store, name) {
  try {
    return JSON.parse(globalThis[store].getItem(keyOf(name)));
  } catch {
    return null; // storage is switched off, or holds something else
  }
}

/** False if storage is full or switched off. A null value forgets. */
function write(store, name, value) {
  try {
    if (value === null) globalThis[store].removeItem(keyOf(name));
    else globalThis[store].setItem(keyOf(name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const loadItem = (name) => read("localStorage", name);
export const storeItem = (name, value) => write("localStorage", name, value);

// Each tab has its own copy of a draft, and the shared one outlives the tab.
export const loadDraft = (screen) =>
  read("sessionStorage", `draft/${screen}`) ?? loadItem(`draft/${screen}`);

export function storeDraft(screen, draft) {
  const name = `draft/${screen}`;
  const [mine, shared] = [read("sessionStorage", name), loadItem(name)];
  const isAnothers = JSON.stringify(mine) !== JSON.stringify(shared);
  const isKept = write("sessionStorage", name, draft);
  return (draft === null && isAnothers) || (storeItem(name, draft) && isKept);
}
