// The form for a computed tag, or for a memory tag, which holds what operators enter.
import { el, pageData } from "../dom.js";
import { API, Editor } from "./editor.js";
import * as form from "./fields.js";
import { alarmsField, writableField } from "./tag.js";

const { name: savedName, isMemory, ownFields, tagFields } = pageData("form-data");
const USUAL_KEYS = ["description", "unit", "decimals"];
const TYPES = [
  ["float", "Number"],
  ["int", "Whole number"],
  ["bool", "On or off"],
  ["text", "Text"],
];
const EXPRESSION = {
  key: "expr",
  label: "Expression",
  help: "As in kiln.zone2 - kiln.target. Another computed tag needs only its name",
};

const own = (key, changes) => ({ ...form.described(ownFields, key), ...changes });

function expressionField(values) {
  const write = ({ target }) => form.assign(values, "expr", target.value.trim());
  const plain = { autocapitalize: "off", spellcheck: "false" };
  const attributes = { class: "expression", rows: 3, required: true, oninput: write, ...plain };
  return form.labelled(EXPRESSION, el("textarea", attributes, `${values.expr ?? ""}`));
}

function memoryFields(values) {
  values.type ??= "float";
  return form.fields(values, [own("type", { choices: TYPES, explicit: true }), own("initial")]);
}

function build(draft) {
  const { values } = draft;
  const usual = USUAL_KEYS.map((key) => form.described(tagFields, key));
  const names = form.fields(values, [...usual, own("area")]);
  names.prepend(form.nameField(draft, "Its id is computed.NAME"));
  const rare = form.except(tagFields, [...USUAL_KEYS, "writable", "alarms"]);
  const source = isMemory ? memoryFields(values) : expressionField(values);
  const content = [
    form.card("Tag", names, source, form.folded("States and history", values, rare)),
    isMemory && form.card("Writing", writableField(values, tagFields)),
    form.card("Alarms", alarmsField(values, tagFields)),
  ];
  return { content: content.filter(Boolean), collect: () => ({ name: draft.name, values }) };
}

new Editor({
  url: savedName && `${API}/computed/${encodeURIComponent(savedName)}`,
  addUrl: `${API}/computed`,
  blank: { values: isMemory ? { type: "float", writable: true } : {} },
  build,
  next: () => "/admin/computed",
}).open();
