// The answers that the server will take, its messages, and the sweep's progress.

import { $, element, fill, setText } from "./dom.js";

let serversMessage;

export function tell(message) {
  $("message").className = message ? `note ${message.level}` : "";
  setText($("message"), message?.text ?? "");
}

/** While the analyzer is busy the pedal does nothing, though a click may still stop it. */
export function allowAnswers(allowed, busy) {
  for (const button of document.querySelectorAll("[data-action]")) button.disabled = !allowed;
  $("primary").disabled = !allowed || Boolean(busy);
}

function otherButton([action, label]) {
  const button = element("button", action === "accept" ? "danger" : "", label);
  button.dataset.action = action;
  return button;
}

export function showFooter(state, entered) {
  const [[action, label], ...others] = state.actions.filter(([, label]) => label);
  const { progress } = state;
  const percent = progress === null || state.stage === "live" ? "" : ` ${Math.round(100 * progress)} %`;
  $("primary").dataset.action = action;
  setText($("primary").firstElementChild, state.busy ? `${state.busy}…${percent}` : label);
  fill($("others"), others, () => others.map(otherButton));
  $("progress").hidden = progress === null;
  $("progress").querySelector("div").style.width = `${100 * progress}%`;
  $("progress").ariaValueNow = String(Math.round(100 * progress));
  const message = JSON.stringify(state.message);
  if (entered || message !== serversMessage) tell(state.message);
  serversMessage = message;
}
