// Draws what lies on a panel's grid: band, traces, limits and markers.

import { curve, lookOf, pair, path, shape, stretches, text, thinned, through } from "./svg.js";

const HATCH = 7; // pixels

export const pointsOf = (grid, { x = null, y }, f) => y.map((value, n) => grid.place((x ?? f)[n], value));

export const mainOf = (panel) => panel.traces.at(-1);

export const labelOf = ({ centre, label }) => [centre, label].filter(Boolean).join(", ");

/** No line crosses a band that the sweep leaves out. */
const parted = (points, { gaps }) => (gaps.length ? points.flatMap((point, n) => (gaps.includes(n) ? [point, null] : [point])) : points);

/** Without the points that a zoom has put far to the left or right. */
function inView(points, { left, right }) {
  const side = (point) => (!point ? 0 : point[0] < left - 1 ? -1 : Number(point[0] > right + 1));
  const alike = (point, other) => !other || side(other) === side(point);
  return points.map((point, n) => (side(point) && alike(point, points[n - 1]) && alike(point, points[n + 1]) ? null : point));
}

function band(grid, panel, charts) {
  const regions = (panel.markers ?? []).filter(({ region }) => region);
  const outlines = regions.map(({ region: [x, y] }) => pointsOf(grid, { x, y }).filter(Boolean));
  if (panel.band) {
    const [low, high] = panel.band.map((y) => parted(pointsOf(grid, { y }, charts.f), charts));
    for (const part of stretches(low.map((end, n) => end && high[n] && [end, high[n]]))) {
      const wide = part.length > 1 ? part : [-5, 5].map((by) => part[0].map(([x, y]) => [x + by, y]));
      outlines.push([...wide.map(([end]) => end), ...wide.map(([, end]) => end).reverse()]);
    }
  }
  const lines = outlines.map(thinned);
  return lines.length ? [path(lookOf("band", lines), lines.map((line) => `${through(line)}z`).join(""))] : [];
}

/** The line, hatched on its forbidden side. */
function limit(grid, { side, x, y }) {
  let points = pointsOf(grid, { x, y }).filter(Boolean);
  if (points.length < 2) return [];
  const [[first, level], [last]] = [points[0], points.at(-1)];
  if (last - first < HATCH) points = [[first - HATCH, level], [last + HATCH, points.at(-1)[1]]];
  let hatching = "";
  let n = 1;
  for (let at = Math.max(points[0][0], grid.box.left); at <= Math.min(points.at(-1)[0], grid.box.right); at += HATCH) {
    while (points[n][0] < at) n++;
    const [[x0, y0], [x1, y1]] = [points[n - 1], points[n]];
    hatching += `M${pair([at, y0 + ((y1 - y0) * (at - x0)) / (x1 - x0 || 1)])}l4,${side === "upper" ? -6 : 6}`;
  }
  return [path("trace limits", through(thinned(points))), path("trace limits hatching", hatching)];
}

function markers(grid, panel, charts, rem) {
  const { left, top, right, bottom } = grid.box;
  return (panel.markers ?? []).flatMap(({ at }, n) => {
    const [x, y] = grid.place(...at) ?? [];
    if (!(x >= left - 1 && x <= right + 1 && y >= top - 1 && y <= bottom + 1)) return [];
    const { number, selected } = charts.markers[n];
    const size = 0.42 * rem;
    const above = y - 1.5 * rem > 0;
    return [
      path(selected ? "marker selected" : "marker", `M${x},${y - size}l${size},${size} ${-size},${size} ${-size},${-size}z`),
      text("number", x, y + (above ? -0.65 : 1.25) * rem, String(number), "middle"),
    ];
  });
}

export function contents(grid, panel, charts, { rem }) {
  const { left, top, right, bottom } = grid.box;
  const [width, height] = [right - left, bottom - top];
  const placed = panel.traces.map((trace) => pointsOf(grid, trace, charts.f));
  const beyond = new Set(panel.failing);
  const failing = beyond.size ? placed.at(-1).map((point, n) => (beyond.has(n) ? point : null)) : [];
  const clipped = shape(
    "svg",
    { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` },
    ...band(grid, panel, charts),
    ...(panel.limits ?? []).flatMap((line) => limit(grid, line)),
    ...curve("failing", parted(failing, charts)),
    ...panel.traces.flatMap(({ role }, n) => {
      const points = panel.smith ? placed[n] : inView(placed[n], grid.box);
      return curve(role, role === "reference" ? points : parted(points, charts)); // it has its own frequencies
    }),
    ...(panel.guide ? curve("guide", pointsOf(grid, { x: panel.guide[0], y: panel.guide[1] })) : []),
  );
  return [clipped, ...markers(grid, panel, charts, rem)];
}

/** A short piece of a role's line, for a legend. */
export function sample(role) {
  const drawn = { band: path("band", "M0,1h32v10h-32z"), failing: path("trace failing", "M5,6h22") };
  const hatching = role === "limits" ? [path("trace limits hatching", "M2,6l4,-6m3,6l4,-6m3,6l4,-6m3,6l4,-6")] : [];
  return shape("svg", { class: "graphic sample", width: 32, height: 12 }, drawn[role] ?? path(`trace ${role}`, "M0,6h32"), ...hatching);
}
