import { send, url } from "./api.js";
import { banner, el } from "./dom.js";
import { formatDateTime } from "./format.js";
import { t } from "./i18n.js";

/**
 * Save a file from the server, or show in `trouble` why it was refused or is cut short.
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
    const until = response.headers.get("X-Expired-Until");
    if (until) {
      const time = formatDateTime(until);
      const note = t("Samples up to {time} have been removed, as archive.retention asks.", {
        time,
      });
      trouble.replaceChildren(banner("info", note));
    }
  } catch (error) {
    trouble.replaceChildren(banner("danger", error.message));
  } finally {
    button.disabled = false;
  }
}
