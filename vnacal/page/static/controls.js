// Builds a form's controls from the server's description of them.

import { post } from "./api.js";
import { element, fill, fillOptions, readForm, setText, writeControl } from "./dom.js";

let hints = 0;

function field({ name, label, hint, placeholder, kind, width }) {
  const control = element(kind === "choice" ? "select" : "input");
  control.name = name;
  if (kind === "tick") control.type = "checkbox";
  if (kind === "text") Object.assign(control, { placeholder, autocomplete: "off", spellcheck: false });
  const caption = element("span", "", label);
  const help = element("small", "", hint);
  help.id = `hint-${++hints}`;
  control.setAttribute("aria-describedby", help.id);
  const parts = kind === "tick" ? [control, caption] : [caption, control];
  const node = element("div", `field ${kind} width-${width}`, element("label", "", ...parts), help);
  node.dataset.field = name;
  return node;
}

function section({ title, controls }) {
  const grid = element("div", "grid", ...controls.map(field));
  if (!title) return grid;
  return element("details", "", element("summary", "", element("span", "", title), element("small")), grid);
}

const fieldsOf = (node) => [...node.querySelectorAll("[data-field]")];
const controlOf = (node) => node.querySelector("input, select");
const named = (node, name) => node.querySelector(`[data-field="${name}"]`);

export function buildControls(node, { sections, choices = {}, placeholders = {} }) {
  fill(node, sections, () => sections.map(section));
  for (const each of fieldsOf(node)) {
    const { field: name } = each.dataset;
    if (choices[name]) fillOptions(controlOf(each), choices[name]);
    if (placeholders[name]) controlOf(each).placeholder = placeholders[name];
  }
}

export function setHints(node, texts = {}) {
  for (const [name, text] of Object.entries(texts)) setText(named(node, name).querySelector("small"), text);
}

/** A heading under which nothing applies goes too. */
export function showOnly(node, shown) {
  for (const each of fieldsOf(node)) each.hidden = !shown.includes(each.dataset.field);
  for (const details of node.querySelectorAll("details")) {
    details.hidden = fieldsOf(details).every((each) => each.hidden);
  }
}

function setting(node, usual) {
  const control = controlOf(node);
  const label = node.querySelector("span").textContent;
  if (control.type === "checkbox") return control.checked && label;
  if (!control.value.trim() || control.value === usual[control.name]) return false;
  return `${label}: ${control.selectedOptions?.[0].text ?? control.value}`;
}

/** Says beside each heading what is set under it, so that no setting acts unseen. */
export function summarise(node, usual = {}) {
  for (const details of node.querySelectorAll("details")) {
    const settings = fieldsOf(details).map((each) => !each.hidden && setting(each, usual));
    setText(details.querySelector("summary small"), settings.filter(Boolean).join(" · "));
  }
}

/** For a form whose every change the server hears of. Returns the function that shows a view. */
export function mirrored(node) {
  const form = node.closest("form");
  let written = {};
  node.addEventListener("change", () => post("choose", readForm(form)));
  node.addEventListener("input", () => summarise(node));
  return (view, entered) => {
    buildControls(node, view);
    for (const [name, value] of Object.entries(view.form)) {
      if (entered || written[name] !== value) writeControl(form.elements[name], value);
    }
    written = view.form;
    showOnly(node, view.shown);
    summarise(node);
  };
}
