import { send, url } from "./api.js";
import { banner, el } from "./dom.js";

/**
 * Save a file from the server, or show in `trouble` why it was refused.
 *
 * The first request is dropped at its headers. The browser then fetches the file itself, so an
 * export of any size streams to disk and never sits in the page's memory.
 */
export async function download(path, { button, trouble }) {
  trouble.replaceChildren();
  button.disabled = true;
  try {
    const response = await send("GET", path);
    await response.body.cancel();
    el("a", { href: url(path), download: true }).click();
  } catch (error) {
    trouble.replaceChildren(banner("danger", error.message));
  } finally {
    button.disabled = false;
  }
}
