// The controls and captions of how the live view shows a sweep.

import { fillLegend } from "./charts.js";
import { showComparisons } from "./compare.js";
import { $, element, fill, fillList, fillOptions, setText } from "./dom.js";
import { showMarkers } from "./markers.js";
import { sendOnChange } from "./settings.js";

const controls = $("live").elements;

function showFigures(figures) {
  $("live-figures").hidden = !figures;
  if (!figures) return;
  fill($("figure-values"), figures.shown, (shown) =>
    shown.map(([name, value]) => element("li", "", `${name} `, element("strong", "", value))),
  );
  fillList($("figure-cautions"), figures.cautions);
}

["format", "raw", "band", "figures_at"].forEach(sendOnChange);
$("live-charts").addEventListener("drawn", ({ detail: charts }) => {
  fillLegend($("live-legend"), charts?.legend ?? []);
  showFigures(charts?.figures);
});

export function showDisplay(view) {
  fillOptions(controls.format, view.formats);
  setText($("live-shading"), view.shading);
  setText($("live-band"), view.band);
  controls.band.disabled = Boolean(view.deembedded);
  controls.raw.disabled = view.settings.format === "gains";
  showMarkers(view);
  showComparisons(view);
}
