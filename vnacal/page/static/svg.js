// SVG elements and paths. Their colours and dashes are in charts.css.

const FAR = 2e4; // pixels; a browser would spend seconds on the dashes of a longer line
const UNSEEN = 0.15; // pixels
const PIECE = 48; // points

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

export const pair = ([x, y]) => `${near(x)},${near(y)}`;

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

/** The points after `from` that the eye would miss, by Douglas and Peucker's method. */
function needed(points, from, to) {
  const [[x0, y0], [x1, y1]] = [points[from], points[to]];
  const [dx, dy] = [x1 - x0, y1 - y0];
  let [farthest, most] = [0, UNSEEN ** 2];
  for (let n = from + 1; n < to; n++) {
    const [x, y] = [points[n][0] - x0, points[n][1] - y0];
    const along = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy || 1)));
    const off = (x - along * dx) ** 2 + (y - along * dy) ** 2;
    if (off > most) [farthest, most] = [n, off];
  }
  return farthest ? needed(points, from, farthest).concat(needed(points, farthest, to)) : [points[to]];
}

/** Most of a smooth trace's points change no pixel, and painting them takes most of the time. */
const thinned = (points) => [points[0], ...pieces(points).flatMap((piece) => needed(piece, 0, piece.length - 1))];

const joined = (points) => `M${points.map(pair).join(" ")}`;

export const through = (points) => joined(thinned(points));

/** A line with its gaps. A point between two gaps becomes a dot. */
export function curve(look, points) {
  const parts = stretches(points);
  const dots = parts.filter((part) => part.length === 1).map(([point]) => `M${pair(point)}h0`);
  // A browser paints a noisy line several times faster in short pieces.
  const lines = parts.flatMap((part) => pieces(thinned(part)));
  return [
    ...lines.map((line) => path(`trace ${look}`, joined(line))),
    ...(dots.length ? [path(`trace ${look} dots`, dots.join(""))] : []),
  ];
}
