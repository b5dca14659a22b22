// Why a value is not good, in the page's language. The server says it in English, in clauses, and
// those that config/locales/*/reasons.po knows are replaced. There, {n} stands for a number.
import { language, tp } from "./i18n.js";

const BETWEEN_CLAUSES = /([:;] | \(|\))/;
const NUMBER = /\d+(\.\d+)?/;

function translateClause(clause) {
  const pattern = clause.replace(NUMBER, "{n}");
  const translated = tp("reason", pattern);
  if (translated === pattern) return clause;
  return translated.replace("{n}", () => Number(NUMBER.exec(clause)[0]).toLocaleString(language));
}

export const translateReason = (reason) =>
  reason?.split(BETWEEN_CLAUSES).map(translateClause).join("");
