// The settings that every tag has, wherever its value comes from.

import { el } from "../../dom.js";
import { t, tn } from "../../i18n.js";
import * as form from "../forms/fields.js";
import { AlarmList, countAlarms } from "./alarms.js";

const WRITABLE = {
  key: "allowed",
  label: t("Operators may write to it"),
  help: t("A value outside the limits is refused. Writing must also be allowed in Settings"),
};

const isWritable = (written) => written !== undefined && written !== null && !form.isNo(written);

/** A checkbox, and the limits while it is ticked. They replace the inherited ones whole. */
export function writableField(keys, descriptions, inherited = {}) {
  const given = keys.writable ?? inherited.writable;
  const limits = typeof given === "object" ? { ...given } : {};
  const box = el("input", { type: "checkbox", checked: isWritable(given) });
  const inputs = form.fields(limits, form.described(descriptions, "writable").fields);
  inputs.hidden = !box.checked;
  const write = () => {
    inputs.hidden = !box.checked;
    if (box.checked) keys.writable = form.isEmpty(limits) || limits;
    else form.assign(keys, "writable", isWritable(inherited.writable) ? false : "");
  };
  const attributes = { class: "stack", "data-key": "writable", oninput: write };
  return el("div", attributes, form.labelled(WRITABLE, box), inputs);
}

export function alarmsField(keys, descriptions, inherited = {}) {
  const { fields } = form.described(descriptions, "alarms");
  return new AlarmList(keys, fields, inherited.alarms).element;
}

export function tagSettings(keys, descriptions, inherited) {
  const part = (title, content) => el("fieldset", {}, el("legend", {}, title), content);
  return el(
    "div",
    { class: "stack" },
    form.fields(keys, form.except(descriptions, ["writable", "alarms"]), inherited),
    part(t("Writing"), writableField(keys, descriptions, inherited)),
    part(t("Alarms"), alarmsField(keys, descriptions, inherited)),
  );
}

/** What must not be overlooked while a tag's settings are folded away. */
export function tagNotes(keys, inherited = {}) {
  const alarms = countAlarms(keys.alarms, inherited.alarms);
  return [
    alarms > 0 && tn("{n} alarm", "{n} alarms", alarms),
    isWritable(keys.writable ?? inherited.writable) && t("writable"),
  ].filter(Boolean);
}
