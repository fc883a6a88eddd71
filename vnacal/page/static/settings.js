// The live view's settings are the server's, so every tab shows the same.

import { post } from "./api.js";
import { $, writeControl } from "./dom.js";
import { tell } from "./footer.js";

const controls = $("live").elements; // read by `namedItem`, since one is named "length"
const fromServer = {};

/** Resolves to whether the server took the settings. */
export async function change(settings) {
  const { error } = await post("live", settings);
  tell(error && { level: "bad", text: error });
  return !error;
}

export const restore = (name) => writeControl(controls.namedItem(name), fromServer[name]);

/** Sends a control's value whenever it is changed, and takes it back if it is refused. */
export function sendOnChange(name) {
  const control = controls.namedItem(name);
  control.addEventListener("change", async () => {
    const value = control.type === "checkbox" ? (control.checked ? "yes" : "") : control.value;
    if (!(await change({ [name]: value }))) restore(name);
  });
}

/** Only what the server has changed is written, so that a sweep never disturbs typing. */
export function showSettings(settings) {
  for (const [name, value] of Object.entries(settings)) {
    // A marker that tracks changes at each sweep, and must not be written under the user's hands.
    if (controls.namedItem(name).matches("[type=range]:active, [name=marker]:focus")) continue;
    if (fromServer[name] !== value) writeControl(controls.namedItem(name), value);
    fromServer[name] = value;
  }
}
