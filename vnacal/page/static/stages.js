// A step, the result, a verification, and what went wrong.

import { buildControls, mirrored, summarise } from "./controls.js";
import { $, definitions, element, fill, fillList, fillOptions, setText, writeControl } from "./dom.js";
import { drawConnection } from "./drawing.js";
import { showReport } from "./report.js";

function stepChip({ name, done, current }, index) {
  const chip = element("li", done && !current ? "done" : "", `${index + 1}. ${name}`);
  if (current) chip.setAttribute("aria-current", "step");
  return chip;
}

export function showStep({ view }, entered) {
  const { check } = view;
  fill($("steps"), view.steps, (steps) => steps.map(stepChip));
  setText($("step-title"), view.title);
  setText($("step-prompt"), view.prompt);
  drawConnection($("step-drawing"), view.connection);
  fillList($("notices"), view.notices);
  for (const id of ["step-prompt", "step-drawing"]) $(id).hidden = Boolean(check);
  for (const id of ["check", "step-charts"]) $(id).hidden = !check;
  $("mistake").hidden = !view.mistakes.length;
  fillOptions($("step").elements.connected, view.mistakes);
  if (entered) $("step").elements.connected.selectedIndex = 0;
  if (!check) return;
  $("check").className = `verdict ${check.level}`;
  setText($("check").querySelector("strong"), check.headline);
  fillList($("check").querySelector("ul"), check.problems);
}

function verificationCard({ level, headline, device, rows }) {
  const heading = element("h2", "", element("span", `tag ${level}`, headline), ` ${device}`);
  return element("div", "card", heading, element("dl", "", ...definitions(rows)));
}

function showTools({ tools, choices }, entered) {
  for (const [name, sections] of Object.entries(tools)) {
    const node = $(`tool-${name}`);
    node.hidden = !sections.length;
    buildControls(node.firstElementChild, { sections, choices });
    if (!entered) continue;
    // What was allowed for one upload is not allowed for the next.
    for (const input of node.querySelectorAll("input")) writeControl(input, "");
    summarise(node);
  }
}

$("tool-upload").addEventListener("input", () => summarise($("tool-upload")));

function showMoved(moved) {
  $("moved").hidden = !moved;
  if (!moved) return;
  setText($("moved").querySelector("h2"), moved.headline);
  setText($("moved").querySelector("p"), moved.text);
  fill($("moved").querySelector("dl"), moved.rows, definitions);
  setText($("moved").querySelector("button"), `Go back to ${moved.before}`);
}

export function showResult({ view }, entered) {
  showTools(view, entered);
  showMoved(view.moved);
  $("verdict").className = `verdict ${view.verdict.level}`;
  setText($("verdict").querySelector("strong"), view.verdict.headline);
  setText($("verdict").querySelector("p"), view.verdict.reason);
  fillList($("warnings"), view.warnings);
  fill($("figures"), view.figures, (figures) =>
    figures.map(([label, value, remark]) =>
      element("div", "card", label, element("strong", "", value), remark),
    ),
  );
  setText($("result-shading"), view.shading);
  fill($("facts"), view.facts, definitions);
  fill($("verifications"), view.verifications, (all) => all.map(verificationCard));
  showReport(view);
}

const showVerifyControls = mirrored($("verify-controls"));

export function showVerify({ view }, entered) {
  showVerifyControls(view, entered);
  setText($("verify-note"), view.note);
  drawConnection($("verify-drawing"), view.connection);
}

export function showTrouble({ view }) {
  for (const part of ["title", "cause", "advice"]) setText($(`trouble-${part}`), view[part]);
}
