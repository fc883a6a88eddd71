// Enter or the space bar goes on. A foot pedal sends one of them, and may bounce or stick.

const QUIET_MS = 350;

function isForTheControl(event) {
  const control = event.target;
  if (control.matches("input[type=checkbox]")) return event.key === " ";
  return control.matches("input:not([type=range]), textarea, button:not(#primary), a, summary");
}

export function listenForPedal(press) {
  let lastPress = -Infinity;
  addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const fresh = !event.repeat && event.timeStamp - lastPress > QUIET_MS;
    lastPress = event.timeStamp;
    if (isForTheControl(event)) {
      if (!fresh && event.target.matches("[data-once]")) event.preventDefault();
      if (event.key === "Enter" && event.target.matches("input")) event.target.blur();
      return;
    }
    event.preventDefault();
    if (fresh) press();
  });
  // A control that the mouse has used must not keep the focus, or it would take the pedal.
  addEventListener("click", (event) => {
    const used = event.target.closest("button, a, summary, [type=checkbox]");
    if (used && event.pointerType !== "") used.blur();
  });
}
