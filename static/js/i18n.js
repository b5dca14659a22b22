// Texts in the page's language. Give these functions literal English, so that a test can find it
// and look for its translation in config/locales/. Translated pages load `catalogue` beforehand.
const catalogue = new Map(Object.entries(globalThis.catalogue ?? {}));

export const language = document.documentElement.lang || "en";

const pluralRules = new Intl.PluralRules(language);
// A catalogue lists plural forms in this order. Ukrainian fractions read best as "few".
const PLURAL_FORMS = { one: 0, few: 1, many: 2, other: 1 };

function fill(text, values) {
  return text.replace(/\{(\w+)\}/g, (placeholder, name) => values[name] ?? placeholder);
}

/** A text, with each {name} in it replaced from `values`. */
export const t = (text, values = {}) => fill(catalogue.get(text) ?? text, values);

/** For English with several meanings: `context` is the catalogue's msgctxt. */
export function tp(context, text, values = {}) {
  return fill(catalogue.get(`${context}\x04${text}`) ?? text, values);
}

/** The form that suits the count `n`, which also replaces {n}. */
export function tn(singular, plural, n, values = {}) {
  const translated = catalogue.get(singular)?.[PLURAL_FORMS[pluralRules.select(n)]];
  return fill(translated ?? (n === 1 ? singular : plural), { n, ...values });
}
