// Save, the next file's name, and the cue that says whether to keep the probes down.

import { post } from "./api.js";
import { $, fillOptions, readForm, setText, writeControl } from "./dom.js";
import { tell } from "./footer.js";
import { pedalIsTaken } from "./pedal.js";
import { showSaved } from "./saved.js";
import { change } from "./settings.js";

const FIELDS = [
  ...["name", "tags", "comment", "file_format", "drift", "keep_raw", "raw_name", "count", "turn"],
  ...["pedal_saves", "step_tag", "step_by", "auto_step"],
];
const SIGNS = { measuring: "▼", turn: "⇄", saved: "✓", doubtful: "!", beyond: "!", ignored: "!", failed: "✕", ready: "○" };
const controls = $("live").elements;
let presses = 0;
let lastSaved = "";
let goneOn;
let sent = Promise.resolve(true);

/** One after another, so that a step or a Save follows what was typed before it. */
const send = (fields) => (sent = sent.then(() => change(fields)));

/** A press uses the server's form, since this screen may not yet show the latest step. */
export function formIsSent() {
  // A tap on a button does not leave a field in every browser.
  const field = document.activeElement;
  if (field instanceof HTMLInputElement && $("live").contains(field)) field.blur();
  return sent;
}

async function save(choice) {
  const press = ++presses;
  await formIsSent();
  tell(null);
  const reply = await post("save", { use_form: "yes", keep_alive: "yes", ...choice });
  if (press !== presses) return; // a later press has taken its place
  tell({ level: reply.level ?? "bad", text: reply.done ?? reply.error });
}

function saveOnClick(id, choice) {
  // The second half of a double click would save a held trace twice.
  $(id).addEventListener("click", ({ detail }) => detail > 1 || save(choice()));
}

for (const name of FIELDS) {
  controls[name].addEventListener("change", ({ target }) => send(readForm({ elements: [target] })));
}
saveOnClick("save", () => ({}));
saveOnClick("keep", () => ({ keep: "yes" }));
saveOnClick("replace", () => ({ overwrite: "yes" }));
saveOnClick("again", () => ({ again: lastSaved }));
for (const step of ["previous", "next"]) {
  $(`${step}-tag`).addEventListener("click", () => send({ step }));
}

/** A pedal is a keyboard, so its press can land where the page cannot use it. */
function pedalTrouble() {
  if (!document.hasFocus()) return "The pedal cannot reach this page: click on it.";
  const typing = document.activeElement.matches("input:not([type=checkbox], [type=range])");
  if (typing) return "The pedal is in a text field: press Enter to leave it.";
  return pedalIsTaken() ? "The pedal would work the outlined control: press Esc to leave it." : "";
}

export function showCue(cue) {
  $("cue").hidden = !cue;
  if (!cue) return;
  const [sign, headline, detail] = $("cue").children;
  const trouble = ["ready", "saved", "turn"].includes(cue.kind) && pedalTrouble();
  $("cue").className = cue.kind;
  setText(sign, SIGNS[cue.kind]);
  setText(headline, cue.headline);
  setText(detail, trouble || cue.detail);
}

export function showSaving(view) {
  const { name, also, problem } = view.next_file;
  showCue(view.cue);
  $("saving").hidden = !view.saving || Boolean(view.cue);
  setText($("saving"), view.saving);
  $("next-file").className = problem ? "problem" : "";
  $("next-file").title = problem || name;
  setText($("next-file"), problem || `Next: ${name}${also}`);
  $("keep").hidden = $("replace").hidden = !view.name_taken;
  $("save").disabled = view.age_s === null;
  fillOptions(controls.file_format, view.file_formats);
  fillOptions(controls.step_tag, view.step_tags);
  $("stepper").hidden = $("stepping").hidden = !view.step_tags.length;
  setText($("stepped"), view.stepped);
  $("turning").hidden = !view.can_turn;
  $("raw-name").hidden = !view.settings.keep_raw;
  $("drift").hidden = !view.uncertain;
  setText($("format-note"), view.format_note);
  lastSaved = view.last_saved;
  setText($("again"), `Measure ${lastSaved.split("/").pop() || "the last"} again`);
  $("again").disabled = !lastSaved || view.condition === "held";
  showSaved(view.saved_count);
  // The server may have gone back to a value that this tab took for its last, and typed over.
  for (const control of view.gone_on === goneOn ? [] : [controls.name, controls.tags]) {
    if (control !== document.activeElement) writeControl(control, view.settings[control.name]);
  }
  goneOn = view.gone_on;
}
