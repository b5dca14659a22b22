// The form for a line.

import { get, post, withQuery } from "../api.js";
import { el, pageData } from "../dom.js";
import { t } from "../i18n.js";
import { API, EntryForm } from "./forms/entry-form.js";
import * as form from "./forms/fields.js";
import { list, showNotice, showTestSummary } from "./forms/problems.js";
import { isGood, summarise, TEST_OPTIONS } from "./forms/test-read.js";

const { name: savedName, fields: descriptions, devices } = pageData("form-data");
const ENDPOINT = /^(\[.*\]|[^:]*):(\d+)$/;
const PORT_HELP = t("Leave it empty for the usual port of the devices’ protocol");
const MEDIA = { tcp: t("Network (TCP)"), serial: t("Serial port") };
const WIRE_CHOICES = {
  baud: [1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200, 230400],
  format: ["8N1", "8E1", "8O1", "8N2", "8E2", "8O2", "7E1", "7O1", "7N2", "7E2", "7O2"],
};

const described = (key) => form.described(descriptions, key);

function endpointFields(values) {
  const [, host = values.tcp, port] = ENDPOINT.exec(values.tcp ?? "") ?? [];
  const parts = { host, port };
  const element = form.fields(parts, [
    {
      key: "host",
      label: t("Host"),
      kind: "text",
      required: true,
      help: t("An IP address or a name"),
    },
    { key: "port", label: t("Port"), kind: "text", help: PORT_HELP },
  ]);
  element.firstChild.dataset.key = "tcp";
  element.addEventListener("input", () => {
    const { host = "", port } = parts;
    const isBareIpv6 = /^[^[].*:.*:|^::/.test(host);
    const bracketed = isBareIpv6 ? `[${host}]` : host;
    values.tcp = port && !ENDPOINT.test(host) ? `${bracketed}:${port}` : bracketed;
  });
  // A pasted host:port goes into both fields.
  element.addEventListener("change", () => {
    if (!ENDPOINT.test(parts.host)) return;
    const [hostInput, portInput] = element.querySelectorAll("input");
    [, parts.host, parts.port] = ENDPOINT.exec(parts.host);
    [hostInput.value, portInput.value] = [parts.host, parts.port];
  });
  return element;
}

function portPicker(input) {
  const element = el("div", { class: "row" });
  const choose = (path) => {
    input.value = path;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const button = (onclick, ...content) =>
    el("button", { class: "button small port", type: "button", onclick }, content);
  const look = async () => {
    const { ports, message } = await get(`${API}/serial-ports`).catch((error) => error);
    const note = ports?.length ? t("On the server:") : t("No serial port found on the server.");
    element.replaceChildren(
      el("span", { class: "hint" }, message ?? note),
      ...(ports ?? []).map(({ path, description }) =>
        button(() => choose(path), path, el("span", { class: "hint" }, description)),
      ),
      button(look, t("Look again")),
    );
  };
  look();
  return element;
}

function serialFields(values) {
  const help = t("Choose above, or type it: COM3, /dev/ttyUSB0");
  const element = form.fields(values, [
    { ...described("serial"), label: t("Serial port"), required: true, help },
    ...Object.entries(WIRE_CHOICES).map(([key, choices]) => ({
      ...described(key),
      kind: "choice",
      choices,
    })),
  ]);
  return [portPicker(element.querySelector("input")), element];
}

function mediumFields(values, medium) {
  const rare = form.except(descriptions, ["tcp", "serial", "baud", "format", "enabled"]);
  if (medium === "serial")
    return [...serialFields(values), form.folded(t("Advanced"), values, rare)];
  const help = t("Only for a gateway to a serial line: replies get time to cross it");
  const baud = { ...described("baud"), default: null, help };
  return [
    endpointFields(values),
    form.folded(t("Advanced"), values, [...rare, baud, described("format")]),
  ];
}

async function test(line) {
  showNotice("info", t("Reading…"));
  const results = [];
  for (const name of devices) {
    const { values } = await get(`${API}/devices/${encodeURIComponent(name)}`);
    const { tags } = await post(`${API}/test`, { name, values, line }, TEST_OPTIONS);
    results.push({ text: `${name}: ${summarise(tags)}`, good: tags.every(isGood) });
  }
  const tone = results.every(({ good }) => good) ? "info" : "warning";
  showTestSummary(
    tone,
    t("With these settings, not yet saved:"),
    list(results.map(({ text }) => text)),
  );
}

function build(draft) {
  const { values } = draft;
  let medium = "serial" in values ? "serial" : "tcp";
  const details = el("div", { class: "stack" }, mediumFields(values, medium));
  const choice = ([value, label]) => {
    const oninput = () => {
      medium = value;
      details.replaceChildren(...mediumFields(values, medium));
    };
    const radio = { type: "radio", name: "medium", checked: value === medium, oninput };
    return el("label", {}, el("input", radio), label);
  };
  const switcher = el(
    "fieldset",
    { class: "segmented", "aria-label": t("Kind of line") },
    Object.entries(MEDIA).map(choice),
  );
  const name = form.nameField(draft, t("Letters, digits, - and _, as in boiler_room"));
  const collect = () => ({
    name: draft.name,
    values: form.without(values, [medium === "tcp" ? "serial" : "tcp"]),
  });
  const content = [
    form.card(
      t("Line"),
      el("div", { class: "fields" }, name, form.field(values, described("enabled"))),
    ),
    form.card(t("Connection"), el("div", {}, switcher), details),
  ];
  return { content, collect, test: () => test(collect().values) };
}

new EntryForm({
  path: savedName && `${API}/lines/${encodeURIComponent(savedName)}`,
  addPath: `${API}/lines`,
  blank: { values: {} },
  build,
  next: ({ name }) => (savedName ? "/admin" : withQuery("/admin/new-device", { line: name })),
}).open();
