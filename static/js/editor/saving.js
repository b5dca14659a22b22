// Saving a draft, keeping it until then, and making, renaming and deleting screens.
import { get, post, put, url } from "../api.js";
import { banner, byId, confirmDialog, el, setText, toast } from "../dom.js";
import { t, tn } from "../i18n.js";
import { mergeScreens } from "./conflicts.js";
import { askName, choose } from "./dialogs.js";
import { storeDraft } from "./storage.js";

const CONFLICT = 409;
const KEEP_AFTER_MS = 200;
const BLANK = { heading: {}, elements: [] };

const fileOf = (name) => `/page/editor/screens/${encodeURIComponent(name)}`;
export const editorOf = (name) => url(`/screens/${encodeURIComponent(name)}/edit`);

export class Saving {
  #isBusy = false;
  #isLeaving = false;
  #timer = null;

  constructor(name, draft, stage, showProblems) {
    Object.assign(this, { name, draft, stage, showProblems });
    draft.on("change base", () => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#keep(), KEEP_AFTER_MS);
      this.#showState();
    });
    addEventListener("beforeunload", (event) => this.#keep() || event.preventDefault());
    addEventListener("pagehide", () => this.#keep());
    this.#showState();
  }

  async save() {
    if (this.#isBusy) return;
    this.#isBusy = true;
    try {
      await this.#write();
    } catch (error) {
      toast(t("Not saved: {cause}", { cause: error.message }), "danger");
    } finally {
      this.#isBusy = false;
    }
  }

  /** Go back to what is on the server. It can be undone. */
  async discard() {
    const { source, revision } = await get(fileOf(this.name));
    this.draft.rebase(source, revision);
    this.draft.edit(source);
    byId("editor-notice").replaceChildren();
  }

  create() {
    askName(t("New screen"), "", async (name) => {
      await put(fileOf(name), { source: BLANK, revision: null });
      location.assign(editorOf(name));
    });
  }

  duplicate() {
    askName(t("Save a copy"), `${this.name}-2`, async (name) => {
      await put(fileOf(name), { source: this.draft.source, revision: null, copy_of: this.name });
      location.assign(editorOf(name));
    });
  }

  rename() {
    askName(t("Rename the screen"), this.name, async (name) => {
      const { source, revision } = this.draft;
      if (revision === null) await put(fileOf(name), { source, revision });
      else {
        await post(`${fileOf(this.name)}/rename`, { name });
        storeDraft(name, this.#unsaved);
      }
      this.#leave(editorOf(name));
    });
  }

  async delete() {
    const message = t("The file of {name} will be deleted. This cannot be undone.", {
      name: this.name,
    });
    if (!(await confirmDialog({ title: t("Delete the screen"), message, action: t("Delete") })))
      return;
    const { revision } = this.draft;
    if (revision !== null) await post(`${fileOf(this.name)}/delete`, { revision });
    this.#leave(url("/screens"));
  }

  get #unsaved() {
    const { base, revision, source, isDirty } = this.draft;
    return isDirty ? { base, revision, source } : null;
  }

  #keep() {
    return this.#isLeaving || storeDraft(this.name, this.#unsaved) || !this.draft.isDirty;
  }

  #leave(address) {
    this.#isLeaving = true;
    storeDraft(this.name, null);
    location.assign(address);
  }

  #showState() {
    const isSaved = !this.draft.isDirty && this.draft.revision !== null;
    setText(byId("editor-state"), isSaved ? t("Saved") : t("Not saved yet"));
    byId("editor-view").hidden = this.draft.revision === null;
  }

  async #write() {
    const { source, revision } = this.draft;
    await this.stage.check();
    const count = this.stage.failure
      ? 0
      : this.stage.problems.filter(({ blocks }) => blocks).length;
    if (count > 0) {
      this.showProblems();
      throw new Error(tn("fix {n} problem first.", "fix {n} problems first.", count));
    }
    try {
      const saved = await put(fileOf(this.name), { source, revision });
      this.draft.rebase(source, saved.revision);
      this.#keep();
      byId("editor-notice").replaceChildren();
    } catch (error) {
      if (error.status !== CONFLICT) throw error;
      await this.#reconcile();
    }
  }

  /** Their version becomes the base of mine. Nothing is written until the result is saved. */
  async #reconcile() {
    const theirs = await get(fileOf(this.name));
    const { base, source } = this.draft;
    let news = t("Someone has deleted or renamed this screen. Save again to make it anew.");
    if (theirs.revision !== null) {
      const { conflicts } = mergeScreens([base, source, theirs.source]);
      const choice = conflicts.length > 0 ? await askWhose(conflicts) : "mine";
      if (choice === "copy") this.duplicate();
      if (choice === "copy" || choice === "") return;
      this.draft.edit(mergeScreens([base, source, theirs.source], choice).source);
      news = t(
        "Someone else saved this screen first. Their changes are now joined with yours: look, then save again.",
      );
    }
    this.draft.rebase(theirs.source, theirs.revision);
    byId("editor-notice").replaceChildren(banner("warning", news));
  }
}

function askWhose(conflicts) {
  const body = [
    el("p", {}, t("All other changes will be joined, but you have both changed these:")),
    el(
      "ul",
      { class: "mono" },
      conflicts.map((conflict) => el("li", {}, conflict)),
    ),
  ];
  const choices = { copy: t("Save a copy"), theirs: t("Take theirs"), mine: t("Keep mine") };
  return choose(t("Someone else has changed this screen"), body, choices);
}
