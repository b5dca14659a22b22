// Says so when the project's check finds mistakes. It is asked for late, as it may take a while.

import { get, url } from "../api.js";
import { banner, el } from "../dom.js";
import { t } from "../i18n.js";

const { errors } = await get("/page/admin/check").catch(() => ({ errors: 0 }));
if (errors) {
  const text = t("Mistakes in the project: {n}", { n: errors });
  const link = el("a", { href: url("/admin/check") }, text);
  document.querySelector(".page-header").after(banner("warning", link));
}
