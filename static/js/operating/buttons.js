// Buttons whose work may first have to be fetched from the server.
import { ApiError } from "../api.js";
import { byId, toast } from "../dom.js";
import { t } from "../i18n.js";

export function cannotLoad(error) {
  if (error instanceof ApiError) return toast(error.message, "danger");
  reportError(error);
  toast(t("This part of the page could not be loaded. Reload the page."), "danger");
}

/** Clicks are ignored until `action` has finished. A role that lacks the button is no error. */
export function onClick(id, action) {
  let isBusy = false;
  byId(id)?.addEventListener("click", async () => {
    if (isBusy) return;
    isBusy = true;
    await action().catch(cannotLoad);
    isBusy = false;
  });
}
