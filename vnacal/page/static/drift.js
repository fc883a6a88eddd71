// A drift check: what to connect, the verdict and the earlier checks; and its line in the header.

import { mirrored } from "./controls.js";
import { $, definitions, duration, element, fill, setText } from "./dom.js";
import { drawConnection } from "./drawing.js";

const showControls = mirrored($("drift-controls"));

function historyRow({ time, age_s, reference, drift, limit, passed }) {
  // The limit stands at the middle of the bar.
  const bar = element("i");
  bar.style.width = `${Math.min(100, (50 * drift) / limit)}%`;
  const cells = [time, duration(age_s), reference, drift.toFixed(4), String(limit)];
  const row = [...cells, element("div", "bar", bar), passed ? "Pass" : "Fail"];
  return element("tr", passed ? "" : "failed", ...row.map((cell) => element("td", "", cell)));
}

const ago = ({ age_s }) => (age_s === undefined ? "" : `, ${duration(age_s)} ago`);

export function showDrift({ view, busy }, entered) {
  const { verdict, next_in_s } = view;
  showControls(view, entered);
  $("drift-controls").disabled = Boolean(busy) || next_in_s !== null;
  const waiting = next_in_s !== null && `Leave it connected. The next check is in ${duration(next_in_s)}.`;
  setText($("drift-note"), waiting || view.note);
  drawConnection($("drift-drawing"), view.connection);
  $("drift-verdict").hidden = !verdict;
  if (verdict) {
    $("drift-verdict").className = `verdict ${verdict.level}`;
    setText($("drift-verdict").querySelector("strong"), verdict.headline + ago(verdict));
    setText($("drift-verdict").querySelector("p"), verdict.reason);
  }
  fill($("drift-rows"), view.rows, definitions);
  const none = !view.history.length;
  $("drift-history").hidden = none;
  const kept = `${none ? "There is no check yet. " : ""}Each check is added to ${view.log}.`;
  setText($("drift-log"), kept);
  fill($("drift-history").tBodies[0], view.history, (rows) => rows.map(historyRow));
}

export function showDriftStanding(calibration) {
  const drift = calibration?.drift;
  const tag = $("drift-standing");
  tag.hidden = !calibration;
  tag.className = drift ? `tag ${drift.level}` : "";
  tag.title = drift?.reason ?? "";
  const headline = drift?.level === "good" ? `Drift ${drift.drift.toFixed(4)}, passed` : drift?.headline;
  setText(tag, drift ? headline + ago(drift) : "Drift not checked");
}
