// The markers' controls and their table.

import { $, element, fill, fillOptions, setText } from "./dom.js";
import { change, restore, sendOnChange } from "./settings.js";

const controls = $("live").elements;
const STEPS = { ArrowLeft: -1, ArrowRight: 1 };
let drawn; // the latest charts

function button(label, name, fields) {
  const node = element("button", "", label);
  return Object.assign(node, { type: "button", ariaLabel: name, onclick: () => change(fields) });
}

function row(number) {
  const select = button(String(number), `Select marker ${number}`, { marker_select: String(number) });
  const remove = button("✕", `Remove marker ${number}`, { marker_remove: String(number) });
  const cell = () => element("td", "", element("span"), element("small"));
  return element("tr", "", element("th", "", select), cell(), cell(), element("td", "", remove));
}

function showTable() {
  const markers = drawn?.markers ?? [];
  const body = $("marker-table").tBodies[0];
  fill(body, markers.map(({ number }) => number), (numbers) => numbers.map(row));
  const panel = drawn?.panels.find(({ key }) => key === controls.marker_trace.value);
  setText($("marker-heading"), panel?.name ?? "Value");
  markers.forEach((marker, n) => {
    const [select, frequency, value, remove] = body.rows[n].cells;
    const { readout = "", delta = "" } = panel?.markers[n] ?? {};
    const remarks = [marker.delta && `Δ ${marker.delta}`, marker.origin && "Δ reference", marker.tracks];
    select.querySelector("button").ariaPressed = String(marker.selected);
    remove.querySelector("button").disabled = markers.length === 1;
    setText(frequency.firstChild, marker.frequency);
    setText(frequency.lastChild, remarks.filter(Boolean).join("\n"));
    setText(value.firstChild, readout);
    setText(value.lastChild, delta && `Δ ${delta}`);
    if (marker.selected) setText($("marker-number"), markers.length > 1 ? ` ${marker.number}` : "");
  });
}

["marker_trace", "marker_track", "marker_delta"].forEach(sendOnChange);
controls.marker.addEventListener("change", async () => {
  await change({ marker: controls.marker.value });
  // What was typed may be refused, or lie nearest to the point where the marker is already.
  restore("marker");
});
controls.marker_index.addEventListener("input", ({ target }) => change({ marker_index: target.value }));
$("marker-add").addEventListener("click", () => change({ marker_add: "yes" }));
$("marker-peak").addEventListener("click", () => change({ marker_search: "peak" }));
$("marker-minimum").addEventListener("click", () => change({ marker_search: "minimum" }));
$("live-charts").addEventListener("pick", ({ detail }) => change({ marker_index: String(detail) }));
$("live-charts").addEventListener("drawn", ({ detail }) => {
  drawn = detail;
  showTable();
});
addEventListener("keydown", (event) => {
  const taken = event.target.matches("input, select, textarea") || event.altKey || event.ctrlKey || event.metaKey;
  if (!STEPS[event.key] || taken || $("live").hidden) return;
  event.preventDefault();
  change({ marker_step: String(STEPS[event.key] * (event.shiftKey ? 10 : 1)) });
});

export function showMarkers(view) {
  fillOptions(controls.marker_trace, view.traces);
  fillOptions(controls.marker_delta, [["", "Off"], ...view.markers.map((n) => [String(n), `Marker ${n}`])]);
  controls.marker_index.max = String(view.points - 1);
}
