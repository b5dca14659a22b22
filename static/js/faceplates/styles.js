// Style sheets that a page needs only once something is opened.

/** Resolves when these sheets of static/css/ apply. */
export function loadStyles(...names) {
  return Promise.all(names.map(loadStyle));
}

function loadStyle(name) {
  const { href } = new URL(`../../css/${name}.css`, import.meta.url);
  if ([...document.styleSheets].some((sheet) => sheet.href === href)) return null;
  return new Promise((resolve, reject) => {
    const link = Object.assign(document.createElement("link"), { rel: "stylesheet", href });
    link.addEventListener("load", resolve);
    link.addEventListener("error", () => {
      link.remove(); // so that the next attempt asks again
      reject(new Error(href));
    });
    document.head.append(link);
  });
}
