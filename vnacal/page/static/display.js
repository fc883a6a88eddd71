// The controls of how the live view shows a sweep.

import { $, fillOptions, setText } from "./dom.js";
import { change, restore, sendOnChange } from "./settings.js";

const controls = $("live").elements;

["format", "raw", "band"].forEach(sendOnChange);
controls.marker.addEventListener("change", async () => {
  await change({ marker: controls.marker.value });
  // What was typed may be refused, or lie nearest to the point where the marker is already.
  restore("marker");
});
controls.marker_index.addEventListener("input", ({ target }) =>
  change({ marker_index: target.value }),
);
$("memorize").addEventListener("click", () => change({ memory: "yes" }));
$("forget").addEventListener("click", () => change({ memory: "" }));

export function showDisplay(view) {
  fillOptions(controls.format, view.formats);
  setText($("live-shading"), view.shading);
  setText($("live-band"), view.band);
  controls.band.disabled = Boolean(view.deembedded);
  $("forget").disabled = !view.memory;
  $("memorize").disabled = view.age_s === null;
  controls.marker_index.max = view.points - 1;
}
