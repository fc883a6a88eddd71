// SVG elements and paths. Their colours and dashes are in charts.css.

const FAR = 2e4; // pixels; a browser would spend seconds on the dashes of a longer line
const UNSEEN = 0.15; // pixels
const PIECE = 48; // points
const LONGEST_SMOOTH = 4000; // pixels

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const path = (look, d) => shape("path", { class: look, d });

export const text = (look, x, y, words, anchor = "start") =>
  shape("text", { class: look, x, y, "text-anchor": anchor }, words);

const near = (pixel) => Math.round(10 * Math.max(-FAR, Math.min(FAR, pixel))) / 10;

export const pair = (point) => `${near(point[0])},${near(point[1])}`;

/** The unbroken stretches of a list, in which a gap is null. */
export function stretches(points) {
  const found = [[]];
  for (const point of points) {
    if (point) found.at(-1).push(point);
    else if (found.at(-1).length) found.push([]);
  }
  return found.filter((stretch) => stretch.length);
}

/** Neighbouring pieces share a point. */
const pieces = (points) =>
  Array.from({ length: Math.ceil((points.length - 1) / PIECE) }, (_, n) => points.slice(n * PIECE, (n + 1) * PIECE + 1));

/** Keeps the points after `from` that the eye would miss, by Douglas and Peucker's method. */
function keepNeeded(points, from, to, kept) {
  const [x0, y0] = points[from];
  const dx = points[to][0] - x0, dy = points[to][1] - y0;
  let farthest = 0, most = UNSEEN * UNSEEN;
  for (let n = from + 1; n < to; n++) {
    const x = points[n][0] - x0, y = points[n][1] - y0;
    const along = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy || 1)));
    const off = (x - along * dx) ** 2 + (y - along * dy) ** 2;
    if (off > most) {
      farthest = n;
      most = off;
    }
  }
  if (!farthest) return kept.push(points[to]);
  keepNeeded(points, from, farthest, kept);
  keepNeeded(points, farthest, to, kept);
}

/** Most of a smooth trace's points change no pixel, and painting them takes most of the time. */
export function thinned(points) {
  const kept = points.slice(0, 1);
  for (let from = 0; from < points.length - 1; from += PIECE) {
    keepNeeded(points, from, Math.min(from + PIECE, points.length - 1), kept);
  }
  return kept;
}

export const through = (points) => `M${points.map(pair).join(" ")}`;

/** Adds the class "noisy" for thinned lines that are long and have many corners. */
export function lookOf(look, lines) {
  let length = 0;
  for (const line of lines.filter((line) => line.length > PIECE)) {
    for (let n = 1; n < line.length; n++) length += Math.abs(line[n][1] - line[n - 1][1]);
  }
  return length > LONGEST_SMOOTH ? `${look} noisy` : look;
}

/** A line with its gaps. A point between two gaps becomes a dot. */
export function curve(look, points) {
  const parts = stretches(points);
  const dots = parts.filter((part) => part.length === 1).map(([point]) => `M${pair(point)}h0`);
  // A browser paints a noisy line several times faster in short pieces.
  const lines = parts.flatMap((part) => pieces(thinned(part)));
  const ofLines = lookOf(`trace ${look}`, lines);
  return [
    ...lines.map((line) => path(ofLines, through(line))),
    ...(dots.length ? [path(`trace ${look} dots`, dots.join(""))] : []),
  ];
}
