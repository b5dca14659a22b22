// The list of recipes, and beside it the chosen one or its editor.

import { get } from "../api.js";
import { byId, el, pageData, update } from "../dom.js";
import { t } from "../i18n.js";
import { badge } from "../labels.js";
import { onProjectChange, repeat } from "../refresh.js";
import { recipeEditor } from "./editor.js";
import { recipeView } from "./view.js";

const REFRESH_MS = 3000;

const rights = pageData("rights");
let recipes = [];
let tags = null;
let panel = null;
let shownState = null;
let isEditing = false;

const anchorOf = (recipe) => `#${encodeURIComponent(recipe.name)}`;
const chosen = () => recipes.find((recipe) => anchorOf(recipe) === location.hash) ?? recipes[0];

function showPanel(next) {
  panel?.close();
  panel = next;
  byId("recipe").replaceChildren(panel?.element ?? "");
  byId("recipes").hidden = !panel;
  byId("no-recipes").hidden = Boolean(panel);
  byId("recipe-list").classList.toggle("visually-hidden", recipes.length === 0);
}

function listItem(recipe) {
  return el(
    "a",
    { href: anchorOf(recipe), "aria-current": recipe === chosen() && "true" },
    recipe.title,
    recipe.problems.length > 0 && badge("danger", "error", t("Broken")),
  );
}

function show() {
  update(byId("recipe-list"), recipes.map(listItem));
  const recipe = chosen();
  const state = `${recipe?.name} ${recipe?.revision} ${recipe?.problems}`;
  if (isEditing || state === shownState) return;
  shownState = state;
  showPanel(recipe && recipeView(recipe, tags, { rights, onEdit: () => edit(recipe) }));
}

async function refresh() {
  if (!tags) return;
  ({ recipes } = await get("/api/v1/recipes"));
  show();
}

function edit(recipe) {
  isEditing = true;
  showPanel(
    recipeEditor(recipe, tags, async (saved) => {
      [isEditing, shownState] = [false, null];
      if (saved) history.replaceState(null, "", anchorOf(saved));
      await refresh();
    }),
  );
}

addEventListener("hashchange", () => {
  [isEditing, shownState] = [false, null];
  show();
});
byId("new-recipe")?.addEventListener("click", () => edit(null));
onProjectChange(async () => {
  tags = new Map((await get("/api/v1/recipe-tags")).tags.map((tag) => [tag.id, tag]));
  shownState = null;
  await refresh();
  byId("new-recipe")?.removeAttribute("disabled");
});
repeat(REFRESH_MS, refresh);
