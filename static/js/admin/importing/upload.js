// A list as the server holds it, to be previewed and saved.

import { ApiError, post, url } from "../../api.js";
import { t } from "../../i18n.js";

const PATH = "/page/admin/imports";
const SLOW = { timeoutMs: 600_000 };
const GONE = 410;

async function putPiece(path, body) {
  const csrf = document.querySelector('meta[name="csrf-token"]').content;
  const headers = { Accept: "application/json", "X-CSRF-Token": csrf };
  const signal = AbortSignal.timeout(SLOW.timeoutMs);
  const { ok, status } = await fetch(url(path), { method: "PUT", headers, body, signal }).catch(
    () => ({ status: 0 }),
  );
  if (ok) return;
  const answer = t("The server answered {status}.", { status });
  throw new ApiError(status ? answer : t("The server did not answer."), status);
}

export class Upload {
  #blob;
  #pieceBytes;
  #sent;

  constructor(blob, pieceBytes) {
    this.#blob = blob;
    this.#pieceBytes = pieceBytes;
  }

  /** The server keeps a list only for a while, so it may have to be sent again. */
  async ask(action, body) {
    const call = async () => {
      this.#sent ??= this.#send().catch((error) => {
        this.#sent = null;
        throw error;
      });
      return post(`${await this.#sent}/${action}`, body, SLOW);
    };
    return call().catch((error) => {
      if (error.status !== GONE) throw error;
      this.#sent = null;
      return call();
    });
  }

  async #send() {
    const { key } = await post(PATH, { size: this.#blob.size });
    for (let offset = 0; offset < this.#blob.size; offset += this.#pieceBytes) {
      const piece = this.#blob.slice(offset, offset + this.#pieceBytes);
      await putPiece(`${PATH}/${key}?offset=${offset}`, piece);
    }
    return `${PATH}/${key}`;
  }
}
