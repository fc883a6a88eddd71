// The live view's single keys, and their list.

import { $ } from "./dom.js";
import { toggleTab } from "./drawer.js";

const controls = $("live").elements;

function nextFormat(step) {
  const { format } = controls;
  format.selectedIndex = (format.selectedIndex + step + format.length) % format.length;
  format.dispatchEvent(new Event("change", { bubbles: true }));
}

function edit(field) {
  field.focus();
  field.select();
}

const KEYS = {
  h: () => document.querySelector("footer :is([data-action=hold], [data-action=run])")?.click(),
  s: () => $("save").click(),
  n: () => edit(controls.name),
  m: () => edit(controls.marker),
  p: () => $("marker-peak").click(),
  f: ({ shiftKey }) => nextFormat(shiftKey ? -1 : 1),
  ...Object.fromEntries([...$("tabs").children].map((tab, n) => [n + 1, () => toggleTab(tab)])),
  "?": () => $("keys").showModal(),
};

export function listenForKeys() {
  addEventListener("keydown", (event) => {
    const act = KEYS[event.key?.toLowerCase()]; // filling a field from its list sends no key
    if (!act || event.repeat || event.ctrlKey || event.altKey || event.metaKey) return;
    if ($("live").hidden || $("keys").open || !$("keys-on").checked) return;
    if (event.target.matches("input:not([type=checkbox], [type=range]), select, textarea")) return;
    event.preventDefault();
    act(event);
  });
  $("show-keys").addEventListener("click", () => $("keys").showModal());
  $("keys-close").addEventListener("click", () => $("keys").close());
  // The browser gives the focus back to the list's button, which would take the pedal.
  $("keys").addEventListener("close", () => $("show-keys").blur());
  $("keys-on").addEventListener("change", ({ target }) => localStorage.setItem("keys", target.checked));
  $("keys-on").checked = localStorage.getItem("keys") !== "false";
}
