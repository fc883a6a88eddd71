// The live view's keys and their list, and a guard against stray typing on any screen.

import { $ } from "./dom.js";
import { shownTab, showTab } from "./drawer.js";
import { tell } from "./footer.js";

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
  n: () => edit(controls.name),
  m: () => edit(controls.marker),
  p: () => $("marker-peak").click(),
  f: ({ shiftKey }) => nextFormat(shiftKey ? -1 : 1),
  ...Object.fromEntries([...$("tabs").children].map((tab, n) => [n + 1, () => showTab(tab === shownTab() ? null : tab)])),
  "?": () => $("keys").showModal(),
};

const TYPING_MS = 1500; // keys that follow each other sooner than this belong together
const MISSED = "That typing was ignored, because no field was selected. Click a field first.";

let typed; // the latest run of characters outside a field

const endTyping = () => (typed = undefined);

function ignoreTyping(event) {
  event.preventDefault();
  event.stopImmediatePropagation(); // the pedal listens after this
  if (typed.stray) return;
  typed.stray = true;
  if (shownTab() !== typed.tab) showTab(typed.tab); // its first digits were taken for shortcuts
  tell({ level: "warn", text: MISSED + ($("live").hidden ? "" : " To save, press Ctrl+S.") });
}

/** Typing that has missed its field must work neither the shortcuts nor the pedal. */
function onKey(event) {
  const { key, target, timeStamp } = event;
  if (!key || $("keys").open) return; // filling a field from its list sends no key
  const live = !$("live").hidden;
  if (event.ctrlKey || event.altKey || event.metaKey) {
    if (!live || event.altKey || event.shiftKey || key.toLowerCase() !== "s") return;
    event.preventDefault();
    if (!event.repeat) $("save").click();
    return;
  }
  const inField = target.matches("input:not([type=checkbox], [type=range]), select, textarea");
  if (inField || key === "Tab" || key === "Escape" || timeStamp - typed?.at > TYPING_MS) endTyping();
  if (key === " " || key === "Enter") {
    // These prolong nothing, so a pedal always gets through in the end.
    if (typed?.stray || typed?.digit) ignoreTyping(event);
    return;
  }
  if (inField || key.length > 1 || ("+=-".includes(key) && target.closest(".plot"))) return;
  typed = { tab: shownTab(), ...typed, at: timeStamp, digit: /\d/.test(key) };
  const act = live && $("keys-on").checked && KEYS[key.toLowerCase()];
  if (!act || typed.stray) return ignoreTyping(event);
  event.preventDefault();
  if (!event.repeat) act(event);
}

export function listenForKeys() {
  addEventListener("keydown", onKey);
  addEventListener("pointerdown", endTyping);
  $("show-keys").addEventListener("click", () => $("keys").showModal());
  $("keys-close").addEventListener("click", () => $("keys").close());
  // The browser gives the focus back to the list's button, which would take the pedal.
  $("keys").addEventListener("close", () => $("show-keys").blur());
  $("keys-on").addEventListener("change", ({ target }) => localStorage.setItem("keys", String(target.checked)));
  $("keys-on").checked = localStorage.getItem("keys") !== "false";
}
