// Values of the rows in view, read again and again. None stays on the page once it is old.

import { banner, byId, update } from "../../dom.js";
import { t } from "../../i18n.js";
import { isGood, showResult, summarise } from "../forms/test-read.js";

const PAUSE_MS = 1000;
const OLD_AFTER_MS = 5000;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class LiveValues {
  #wanted = null;
  #running = false;
  #expiry;

  /** `read()` asks the server; `cells` are by tag name. */
  watch(read, cells) {
    this.#wanted = { read, cells };
    if (!this.#running) this.#run();
  }

  stop() {
    this.#show([]);
    this.#wanted = null;
    byId("live-trouble").replaceChildren();
  }

  // One read at a time, with as long a rest after it, so that polling keeps most of the line.
  async #run() {
    this.#running = true;
    while (this.#wanted) {
      const wanted = this.#wanted;
      const started = performance.now();
      if (document.hidden) this.#show([]);
      else await this.#read(wanted);
      const tookMs = performance.now() - started;
      if (wanted !== this.#wanted) continue;
      clearTimeout(this.#expiry);
      this.#expiry = setTimeout(() => this.#show([]), OLD_AFTER_MS + 2 * tookMs);
      await sleep(Math.max(PAUSE_MS, tookMs));
    }
    this.#running = false;
  }

  async #read(wanted) {
    const { tags = [], message } = await wanted.read().catch((error) => error);
    if (wanted !== this.#wanted) return;
    this.#show(tags);
    const cause = message ?? (tags.some(isGood) ? null : summarise(tags));
    const trouble = cause && banner("warning", t("No live values: {cause}", { cause }));
    trouble?.classList.add("flush");
    update(byId("live-trouble"), trouble);
  }

  #show(tags) {
    const byName = new Map(tags.map((tag) => [tag.name, tag]));
    for (const [name, cell] of this.#wanted?.cells ?? []) showResult(cell, byName.get(name));
  }
}
