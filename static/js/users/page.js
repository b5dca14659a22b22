// Admin > Users: the lists of users and tokens, and what can be done to each.
import { get, post, put, request } from "../api.js";
import { banner, byId, confirmDialog, el, pageData, setText, toast } from "../dom.js";
import { formatDateTime } from "../format.js";
import { t, tn, tp } from "../i18n.js";
import { ask, ROLES } from "./form.js";

const USERS = "/api/v1/users";
const TOKENS = "/api/v1/tokens";

const self = pageData("known").self;
const pathOf = (list, { name }) => `${list}/${encodeURIComponent(name)}`;

async function load() {
  try {
    const [{ users }, { tokens }] = await Promise.all([get(USERS), get(TOKENS)]);
    const admins = users.filter(({ role }) => role === "admin");
    const lastAdmin = admins.length === 1 ? admins[0] : null;
    byId("users").replaceChildren(...users.map((user) => userRow(user, user === lastAdmin)));
    byId("tokens").replaceChildren(...tokens.map(tokenRow));
    byId("no-tokens").hidden = tokens.length > 0;
    byId("trouble").replaceChildren();
  } catch (error) {
    // The admin has just signed themselves out, or given up the role.
    if (error.status === 401 || error.status === 403) location.reload();
    else byId("trouble").replaceChildren(banner("danger", error.message));
  }
}

function row(account, fact, buttons) {
  const { name, role, areas } = account;
  const facts = [
    areas.length > 0 && t("Only in: {areas}", { areas: areas.join(", ") }),
    fact,
    t("Added {time}", { time: formatDateTime(account.created) }),
  ];
  const button = ([label, action]) => {
    const attributes = { class: "button small", "aria-label": `${label}: ${name}` };
    return el("button", { ...attributes, onclick: () => action(account) }, label);
  };
  const badge = el("span", { class: "badge" }, ROLES[role].title);
  return el(
    "li",
    { "data-name": name },
    el(
      "div",
      { class: "who" },
      el("div", { class: "row" }, el("strong", {}, name), badge),
      el("p", { class: "hint" }, facts.filter(Boolean).join(" · ")),
    ),
    el("div", { class: "row" }, buttons.filter(Boolean).map(button)),
  );
}

function userRow(user, isLastAdmin) {
  const sessions = tn("{n} session", "{n} sessions", user.sessions);
  return row(user, user.name === self ? t("You, {sessions}", { sessions }) : sessions, [
    !isLastAdmin && [t("Role and areas"), changeRights],
    [t("Reset password"), resetPassword],
    [t("Sign out everywhere"), signOut],
    !isLastAdmin && [tp("user", "Remove"), remove],
  ]);
}

const tokenRow = (token) => row(token, null, [[t("Revoke"), revoke]]);

function addUser() {
  ask({
    title: t("Add a user"),
    parts: ["name", "password", "rights"],
    send: (user) => post(USERS, user).then(load),
  });
}

function changeRights(user) {
  ask({
    title: t("Role and areas of {name}", user),
    parts: ["rights"],
    account: user,
    send: (rights) => request("PATCH", pathOf(USERS, user), rights).then(load),
  });
}

function resetPassword(user) {
  ask({
    title: t("New password for {name}", user),
    note: t("They are signed out in every browser."),
    parts: ["password"],
    send: async (password) => {
      await put(`${pathOf(USERS, user)}/password`, password);
      toast(t("{name} has a new password.", user));
      await load();
    },
  });
}

async function confirmDelete(path, question) {
  if (!(await confirmDialog(question))) return;
  await request("DELETE", path).catch((error) => toast(error.message, "danger"));
  await load();
}

function signOut(user) {
  confirmDelete(`${pathOf(USERS, user)}/sessions`, {
    title: t("Sign {name} out everywhere?", user),
    message: t("Their open pages stop at once. They can sign in again with their password."),
    action: t("Sign out everywhere"),
  });
}

function remove(user) {
  confirmDelete(pathOf(USERS, user), {
    title: t("Remove the user {name}?", user),
    message: t("Their open pages stop at once. What they did stays in the event log."),
    action: tp("user", "Remove"),
  });
}

function revoke(token) {
  confirmDelete(pathOf(TOKENS, token), {
    title: t("Revoke the token {name}?", token),
    message: t("Programs that use it stop working at once."),
    action: t("Revoke"),
  });
}

function createToken() {
  ask({
    title: t("Create a token"),
    note: t("The event log gives its name for whatever is done with it."),
    parts: ["name", "rights"],
    send: async (wanted) => {
      byId("secret").value = (await post(TOKENS, wanted)).token;
      byId("new-token").showModal();
      load();
    },
  });
}

async function copyToken() {
  const secret = byId("secret");
  secret.select();
  // Browsers offer navigator.clipboard only over HTTPS and on loopback.
  const written = navigator.clipboard?.writeText(secret.value) ?? Promise.reject();
  const isCopied = await written.then(
    () => true,
    () => document.execCommand("copy"),
  );
  setText(byId("copied"), isCopied ? t("Copied.") : t("Press Ctrl+C to copy it."));
}

byId("add-user").addEventListener("click", addUser);
byId("add-token").addEventListener("click", createToken);
byId("copy").addEventListener("click", copyToken);
byId("new-token").addEventListener("close", () => {
  byId("secret").value = "";
  setText(byId("copied"), "");
});
load();
