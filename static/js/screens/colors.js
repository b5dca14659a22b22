// The colours that a screen may name. css/screens/symbols.css gives each a shade for either theme.
const NAMES = "grey dark white blue green yellow orange red purple none".split(" ");
const HEX = /^#([0-9a-f]{3}){1,2}$/;

/** As CSS, or null if it is not a colour. */
export function cssColor(written) {
  const name = `${written}`.toLowerCase();
  if (NAMES.includes(name)) return `var(--paint-${name})`;
  return HEX.test(name) ? name : null;
}
