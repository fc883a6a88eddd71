// The live view's controls for sweeping, de-embedding and saving.

import { post } from "./api.js";
import { showDisplay } from "./display.js";
import { $, duration, fillOptions, readForm, setText } from "./dom.js";
import { tell } from "./footer.js";
import { change, sendOnChange, showSettings } from "./settings.js";

const form = $("live");
const controls = form.elements;
let presses = 0;

async function save(choice) {
  const { name, tags, comment } = readForm(form);
  const press = ++presses;
  tell(null);
  const reply = await post("save", { name, tags, comment, keep_alive: "yes", ...choice });
  if (press !== presses) return; // a later press has taken its place
  $("keep").hidden = $("replace").hidden = !reply.exists;
  tell({ level: reply.level ?? "bad", text: reply.done ?? reply.error });
}

sendOnChange("device");
controls.name.addEventListener("input", () => ($("keep").hidden = $("replace").hidden = true));
$("deembed").addEventListener("click", () => {
  const fields = readForm({ elements: $("live-device").querySelectorAll("[name]") });
  change({ ...fields, deembed: "yes" });
});
$("embed").addEventListener("click", () => change({ deembed: "" }));
$("save").addEventListener("click", () => save({}));
$("keep").addEventListener("click", () => save({ keep: "yes" }));
$("replace").addEventListener("click", () => save({ overwrite: "yes" }));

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
}

export function showLive({ view }) {
  const [level, text] = freshness(view);
  $("freshness").className = `tag ${level}`;
  setText($("freshness"), text);
  form.classList.toggle("stale", view.condition === "stale");
  $("saving").hidden = !view.saving;
  setText($("saving"), view.saving);
  fillOptions(controls.device, view.devices);
  $("device").hidden = !view.devices.length;
  controls.device.disabled = view.condition === "held";
  setText($("live-deembedded"), view.deembedded);
  fillOptions(controls.method, view.methods);
  fillOptions($("live-files"), view.files);
  $("embed").disabled = !view.deembedded;
  $("save").disabled = view.age_s === null;
  showDisplay(view);
  showSettings(view.settings);
}
