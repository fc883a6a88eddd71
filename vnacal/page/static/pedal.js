// Enter or the space bar goes on. A foot pedal sends one of them, and may bounce or stick.

import { $, setText } from "./dom.js";

const QUIET_MS = 350;
const TEXT = "input:not([type=checkbox], [type=range]), textarea";
const CHOICE = "select, [type=checkbox]";
const PRESSABLE = "button:not(#primary), a, summary";

let byKeyboard = true; // how the focus came to where it is

/** A graph or a slider has no use for these keys, and nor has a list that the mouse has used. */
const takesTheKeys = (control) =>
  control.matches(`${TEXT}, ${PRESSABLE}, dialog, dialog *`) || (byKeyboard && control.matches(CHOICE));

export const pedalIsTaken = () => takesTheKeys(document.activeElement);

function showHint() {
  setText($("primary").lastElementChild, pedalIsTaken() ? "Esc, then Enter" : "Enter or space");
}

export function listenForPedal(press) {
  let lastPress = -Infinity;
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (key === "Tab") byKeyboard = true;
    if (key === "Escape" && !$("keys").open && takesTheKeys(target)) target.blur();
    if (key !== "Enter" && key !== " ") return;
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const fresh = !event.repeat && event.timeStamp - lastPress > QUIET_MS;
    lastPress = event.timeStamp;
    if (!takesTheKeys(target)) {
      event.preventDefault();
      if (fresh) press();
    } else if (target.matches(PRESSABLE)) {
      if (event.repeat || (!fresh && target.matches("[data-once], [data-action]"))) event.preventDefault();
    } else if (key === "Enter" && target.matches("input, select")) {
      event.preventDefault();
      target.blur();
    }
  });
  addEventListener("pointerdown", () => (byKeyboard = false));
  // A control that the mouse has used must not keep the focus, or it would take the keys.
  addEventListener("click", (event) => {
    const used = event.target.closest("button, a, summary, [type=checkbox]");
    if (used && event.pointerType !== "") used.blur();
  });
  addEventListener("change", ({ target }) => {
    if (!byKeyboard && target.matches("select")) target.blur();
  });
  // A button that is switched off or removed loses the focus without an event in some browsers.
  for (const type of ["focusin", "focusout", "keyup"]) addEventListener(type, showHint);
}
