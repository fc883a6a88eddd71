// The device's own power and the other settings of a measurement, in the live view and before it.

import { $, fillOptions, readForm, writeControl } from "./dom.js";
import { change } from "./settings.js";

const live = $("live").elements;
const before = $("result").elements;
const fromServer = {};

$("conditions").addEventListener("change", async ({ target }) => {
  const taken = await change(readForm({ elements: [target] }));
  // Refused text stays, so that Run and the pedal are refused too and do not sweep without it.
  if (target.matches("input:not([type])")) target.ariaInvalid = String(!taken);
  else if (!taken) writeControl(target, fromServer[target.name]);
});

export function showConditions(conditions) {
  if (!conditions) return;
  fillOptions(live.device_port, conditions.ports);
  live.device_port.disabled = conditions.ports.length === 1;
  for (const [name, value] of Object.entries(conditions.fields)) {
    for (const control of [live[name], before[name]].filter(Boolean)) {
      if (name in conditions.empty) control.placeholder = conditions.empty[name];
      if (fromServer[name] === value) continue;
      writeControl(control, value);
      control.ariaInvalid = "false";
    }
    fromServer[name] = value;
  }
}
