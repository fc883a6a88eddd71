// The two kinds of grid, a graph and a Smith chart. Each places values, and draws its own lines.

import { scale, ticks } from "./axes.js";
import { path, shape, text } from "./svg.js";

const LETTER = 0.54; // the width of a digit on an axis, in rem
const SMITH_LINES = [0.2, 0.5, 1, 2, 5];

const placer = (x, y) => (a, b) => {
  if (a === null || b === null) return null;
  const point = [x.pixel(a), y.pixel(b)];
  return Number.isFinite(point[0] + point[1]) ? point : null;
};

function sweptSpan({ f, span }) {
  const [low, high] = span ?? [f[0], f.at(-1)];
  return low < high ? [low, high] : [0.99 * low, 1.01 * high || 1];
}

const longest = (marks) => Math.max(0, ...marks.map(([, words]) => words.length));

function graph(panel, charts, { width, height, rem }, zoom) {
  const [top, bottom, right] = [0.7 * rem, height - 1.6 * rem, width - 1.3 * rem];
  const y = scale(zoom.y ?? panel.range, [bottom, top]);
  const levels = ticks(y, Math.min(2.2 * rem, Math.max(1.2 * rem, y.length / 7)), zoom.y ? undefined : panel.tick);
  const left = (Math.max(4, longest(levels)) * LETTER + 0.9) * rem;
  const x = scale(zoom.x ?? sweptSpan(charts), [left, right], charts.log);

  function lines() {
    const digits = longest(ticks(x, 3 * rem));
    const columns = ticks(x, (Math.max(digits, 2) * LETTER + (x.log ? 1 : 2)) * rem);
    const across = levels.map(([value]) => `M${left},${Math.round(y.pixel(value)) + 0.5}H${right}`);
    const down = columns.map(([value]) => `M${Math.round(x.pixel(value)) + 0.5},${top}V${bottom}`);
    const shaded = (charts.shaded ?? [])
      .filter(([low, high]) => high >= x.low && low <= x.high)
      .map((ends) => ends.map((end) => x.pixel(Math.max(x.low, Math.min(x.high, end)))))
      .map(([from, to]) => `M${from - 1},${top}H${to + 1}V${bottom}H${from - 1}z`);
    return [
      path("shaded", shaded.join("")),
      path("grid", [...across, ...down].join("")),
      path("axis", `M${left},${top}V${bottom}H${right}`),
      ...levels.map(([v, words]) => text("tick y", left - 0.3 * rem, y.pixel(v) + 0.3 * rem, words, "end")),
      ...frequencies(columns.filter(([, words]) => words)),
    ];
  }

  /** The last label has the unit, and keeps inside the picture and clear of its neighbour. */
  function frequencies(named) {
    let free = width - 0.2 * rem;
    return named.reverse().flatMap(([value, number], n) => {
      const words = n ? number : `${number} ${charts.unit}`;
      const half = (words.length * LETTER * rem) / 2;
      const middle = n ? x.pixel(value) : Math.min(x.pixel(value), free - half);
      if (middle + half > free + 0.01) return [];
      free = middle - half - 0.2 * rem;
      return text("tick x", middle, height - 0.45 * rem, words, "middle");
    });
  }

  return { x, y, box: { left, top, right, bottom }, place: placer(x, y), lines };
}

/** The reflection of a normalised impedance. */
function reflection(r, x) {
  const size = (r + 1) ** 2 + x ** 2;
  return [(r * r + x * x - 1) / size, (2 * x) / size];
}

function smith(panel, _charts, { width, height, rem }, zoom) {
  const [across, up] = [zoom.x, zoom.y].map((ends) => ends ?? [-panel.radius, panel.radius]);
  const roomy = Math.min(width, height) > 11 * rem; // enough for labels
  const margin = zoom.x ? 0 : (roomy ? 2.2 : 0.9) * rem;
  const unit = Math.max(1, Math.min(
    (width - margin) / (across[1] - across[0]), (height - margin) / (up[1] - up[0]),
  ));
  /** @returns {[number, number]} */
  const around = ([low, high], pixels) => [(low + high - pixels / unit) / 2, (low + high + pixels / unit) / 2];
  const x = scale(around(across, width), [0, width]);
  const y = scale(around(up, height), [height, 0]);
  const inPlane = placer(x, y);
  const place = (r, reactance) => (r === null || reactance === null ? null : inPlane(...reflection(r, reactance)));

  function lines() {
    const circle = (look, r) =>
      shape("circle", { class: look, cx: x.pixel(r / (r + 1)), cy: y.pixel(0), r: unit / (r + 1) });
    const reactances = SMITH_LINES.flatMap((value) => [value, -value]);
    const arc = (value) => {
      const radius = unit / Math.abs(value);
      return `M${inPlane(1, 0)}A${radius},${radius} 0 0 ${Number(value > 0)} ${place(0, value)}`;
    };
    const outside = (value) => {
      const [a, b] = reflection(0, value);
      const words = `${value < 0 ? "−" : ""}j${Math.abs(value)}`;
      return text("tick small", x.pixel(a) + 1.15 * rem * a, y.pixel(b) + (0.22 - 0.6 * b) * rem, words, "middle");
    };
    const named = roomy && unit > 3 * rem ? SMITH_LINES : [];
    return [
      path("grid", `M${inPlane(-1, 0)}L${inPlane(1, 0)}${reactances.map(arc).join("")}`),
      ...SMITH_LINES.map((r) => circle("grid", r)),
      circle("axis", 0),
      ...named.flatMap((value) => [outside(value), outside(-value)]),
      ...named.map((r) => text("tick small", place(r, 0)[0] + 2, y.pixel(0) - 3, String(r))),
    ];
  }

  return { x, y, box: { left: 0, top: 0, right: width, bottom: height }, place, lines };
}

/** `size` has the width, the height and a rem, in pixels. `zoom` may have an x and a y range. */
export const gridOf = (panel, ...rest) => (panel.smith ? smith : graph)(panel, ...rest);
