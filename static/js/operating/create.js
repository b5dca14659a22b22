// Starting a screen, blank or from a device's generated one, and going on to the editor.
import { get, put, url } from "../api.js";
import { askName } from "../editor/dialogs.js";
import { t } from "../i18n.js";

const BLANK = { heading: {}, elements: [] };

export async function createScreen(device) {
  const source = device ? await get(`/page/devices/${encodeURIComponent(device)}/source`) : BLANK;
  askName(t("New screen"), device ?? "", async (name) => {
    const path = `/screens/${encodeURIComponent(name)}`;
    await put(`/page/editor${path}`, { source, revision: null });
    location.assign(url(`${path}/edit`));
  });
}
