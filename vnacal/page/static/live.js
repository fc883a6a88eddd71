// The live view's controls for sweeping and de-embedding.

import { showDisplay } from "./display.js";
import { $, duration, fillOptions, readForm, setText } from "./dom.js";
import { showCue, showSaving } from "./saving.js";
import { change, sendOnChange, showSettings } from "./settings.js";

const form = $("live");
const controls = form.elements;

sendOnChange("device");
$("deembed").addEventListener("click", () => {
  const fields = readForm({ elements: $("removal").querySelectorAll("[name]") });
  change({ ...fields, deembed: "yes" });
});
$("embed").addEventListener("click", () => change({ deembed: "" }));

function freshness({ condition, age_s: age, sweep }) {
  const old = age === null ? "no sweep" : `${duration(age)} old`;
  return {
    waiting: ["warn", "First sweep…"],
    live: ["good", `Live · sweep ${sweep}`],
    held: ["warn", `Held · ${old}`],
    stale: ["bad", `Stale · ${old}`],
  }[condition];
}

export function showNoLongerLive() {
  $("freshness").className = "tag bad";
  setText($("freshness"), "Stale");
  $("saving").hidden = true;
  showCue(null);
}

export function showLive({ view }) {
  const [level, text] = freshness(view);
  $("freshness").className = `tag ${level}`;
  setText($("freshness"), text);
  form.classList.toggle("stale", view.condition === "stale");
  setText($("in-force"), view.in_force);
  fillOptions(controls.device, view.devices);
  $("device").hidden = !view.devices.length;
  controls.device.disabled = view.condition === "held";
  setText($("live-deembedded"), view.deembedded);
  fillOptions(controls.method, view.methods);
  fillOptions($("live-files"), view.files);
  $("embed").disabled = !view.deembed;
  showDisplay(view);
  showSaving(view);
  showSettings(view.settings);
}
