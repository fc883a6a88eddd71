// The pointer and the keys on a plot: drag to zoom, and click to pick a point.

import { element } from "./dom.js";
import { mainOf, pointsOf } from "./plot.js";

const DRAG = 8; // pixels; less is a click, or a drag along one axis only
const FINGER_DRAG = 24; // a finger is less steady
const DOUBLE_CLICK_MS = 300;
const CLOSEST = 1e-3; // on a Smith chart or a y axis, whose values have five decimals

/** Closer than a tenth of a step there is nothing more to see. */
function narrowest({ panel, charts: { f } }, axis, low) {
  if (panel.smith || axis === "y" || f.length < 2) return CLOSEST;
  const above = Math.max(1, f.findIndex((at) => at > low));
  return (f[above] - f[above - 1]) / 10 || CLOSEST;
}

/** A range that is too narrow to draw is left as it was. */
function zoomTo(plot, ranges) {
  const wanted = Object.entries(ranges).map(([axis, pixels]) => [
    axis,
    pixels.map(plot.grid[axis].value).sort((a, b) => a - b),
  ]);
  if (wanted.every(([axis, [low, high]]) => high - low > narrowest(plot, axis, low))) {
    plot.setZoom({ ...plot.zoom, ...Object.fromEntries(wanted) });
  }
}

function zoomAboutMarker(plot) {
  const { left, top, right, bottom } = plot.grid.box;
  const [x, y] = (plot.panel.marker && plot.grid.place(...plot.panel.marker)) ?? [(left + right) / 2, (top + bottom) / 2];
  zoomTo(plot, { x: [(left + x) / 2, (right + x) / 2], y: [(top + y) / 2, (bottom + y) / 2] });
}

function nearest({ grid, panel, charts }, [x, y]) {
  const distances = panel.smith
    ? pointsOf(grid, mainOf(panel)).map((point) => (point ? Math.hypot(point[0] - x, point[1] - y) : Infinity))
    : charts.f.map((at) => Math.abs(grid.x.pixel(at) - x));
  return distances.reduce((best, distance, n) => (distance < distances[best] ? n : best), 0);
}

/** Sends a "pick" event, with the point's index, up from the plot's node. */
export function listenForZoom(plot) {
  const { node } = plot;
  const outline = element("div", "outline");
  let start, picking;

  function position({ clientX, clientY }) {
    const corner = node.getBoundingClientRect();
    const { left, top, right, bottom } = plot.grid.box;
    return [
      Math.max(left, Math.min(right, clientX - corner.left)),
      Math.max(top, Math.min(bottom, clientY - corner.top)),
    ];
  }

  /** The ranges of pixels that the drag has marked, by axis. */
  function dragged(event) {
    const ranges = position(event).map((end, n) => ["xy"[n], [start[n], end].sort((a, b) => a - b)]);
    const least = event.pointerType === "touch" ? FINGER_DRAG : DRAG;
    const long = ranges.filter(([, [from, to]]) => to - from > least);
    return Object.fromEntries(plot.panel.smith && long.length ? ranges.map(([axis, [from, to]]) => [axis, [from, to + 1]]) : long);
  }

  function endDrag() {
    start = undefined;
    outline.remove();
  }

  node.addEventListener("pointerdown", (event) => {
    if (event.button || !plot.grid) return;
    start = position(event);
    node.setPointerCapture(event.pointerId);
  });
  node.addEventListener("pointermove", (event) => {
    const ranges = start ? dragged(event) : {};
    if (!ranges.x && !ranges.y) return outline.remove();
    const { left, top, right, bottom } = plot.grid.box;
    const { x = [left, right], y = [top, bottom] } = ranges;
    const sides = { left: x[0], top: y[0], width: x[1] - x[0], height: y[1] - y[0] };
    for (const [side, pixels] of Object.entries(sides)) outline.style[side] = `${pixels}px`;
    node.append(outline);
  });
  node.addEventListener("pointerup", (event) => {
    if (!start) return;
    const ranges = dragged(event);
    clearTimeout(picking);
    if (ranges.x || ranges.y) zoomTo(plot, ranges);
    else {
      const pick = new CustomEvent("pick", { detail: nearest(plot, start), bubbles: true });
      // The double click that ends a zoom must not move the marker.
      picking = setTimeout(() => node.dispatchEvent(pick), plot.zoomed ? DOUBLE_CLICK_MS : 0);
    }
    endDrag();
  });
  node.addEventListener("pointercancel", endDrag);
  node.addEventListener("dblclick", () => {
    clearTimeout(picking);
    plot.setZoom({});
  });
  node.addEventListener("keydown", (event) => {
    const { key, ctrlKey, metaKey } = event;
    if (ctrlKey || metaKey || !plot.grid) return;
    if (key === "+" || key === "=") zoomAboutMarker(plot);
    if (key === "Escape" && plot.zoomed) event.preventDefault(); // the drawer stays open
    if (key === "-" || key === "Escape") plot.setZoom({});
  });
}
