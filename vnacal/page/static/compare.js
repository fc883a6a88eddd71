// What the trace is compared with: the memory, a reference file and limit lines.

import { post } from "./api.js";
import { $, element, fill, fillOptions, readForm, setText } from "./dom.js";
import { change } from "./settings.js";

const controls = $("live").elements;
const SIGNS = { good: "✓", bad: "✕", warn: "?" };

const onClick = (id, fields) => $(id).addEventListener("click", () => change(fields()));
const fieldsIn = (id) => readForm({ elements: $(id).querySelectorAll("[name]") });
const asOptions = (names) => names.map((name) => [name, name]);

onClick("memorize", () => ({ memory: "yes" }));
onClick("forget", () => ({ memory: "" }));
onClick("reference-show", () => fieldsIn("reference-fields"));
onClick("reference-off", () => ({ reference: "" }));
onClick("limit-add", () => ({ ...fieldsIn("limit-fields"), limit_add: "yes" }));
onClick("limits-clear", () => ({ limits_clear: "yes" }));
onClick("limits-load", () => ({ limits_load: controls.limits_file.value }));
onClick("limits-save", () => ({ limits_save: controls.limits_file.value }));
for (const control of [controls.reference, controls.limits_file]) {
  control.addEventListener("focus", () => post("live", { list_files: "yes" }));
}

function limitRow(limit) {
  const remove = element("button", "", "✕");
  Object.assign(remove, { type: "button", ariaLabel: `Remove ${limit}`, onclick: () => change({ limit_remove: limit }) });
  return element("li", "", element("span"), element("span", "", limit, element("small")), remove);
}

function showOutcome(node, { level, headline }) {
  node.className = `tag outcome ${level}`;
  setText(node, `${SIGNS[level]} ${headline}`);
}

function showLimits({ verdict, lines, file }) {
  $("limit-verdict").hidden = !verdict;
  if (verdict) {
    showOutcome($("limit-verdict").firstElementChild, verdict);
    setText($("limit-verdict").lastElementChild, verdict.text);
  }
  fill($("limit-list"), lines.map(({ limit }) => limit), (limits) => limits.map(limitRow));
  lines.forEach((line, n) => {
    showOutcome($("limit-list").children[n].firstChild, line);
    setText($("limit-list").children[n].querySelector("small"), line.text);
  });
  setText($("limits-about"), file);
  $("limits-clear").disabled = $("limits-save").disabled = !lines.length;
}

export function showComparisons(view) {
  $("forget").disabled = !view.memory;
  $("memorize").disabled = view.age_s === null;
  $("reference-off").disabled = !view.settings.reference;
  const reflections = view.parameters.filter((name) => name[1] === name[2]);
  fillOptions(controls.reference_as, [["", "Choose"], ...asOptions(reflections)]);
  controls.reference_as.parentElement.hidden = view.parameters.length === 1;
  fillOptions($("reference-files"), asOptions(view.comparable.references));
  fillOptions($("limit-files"), asOptions(view.comparable.limits));
  fillOptions(controls.limit_parameter, asOptions(view.parameters));
  fillOptions(controls.limit_quantity, view.quantities);
  showLimits(view.limits);
}
