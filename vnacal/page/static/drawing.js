// Draws what to connect to which port.

import { fill } from "./dom.js";
import { shape as svg } from "./svg.js";

const GROUND = "M-42 0H42M-27 17H27M-11 34H11";
const LONGEST_NAME = 11; // letters that fit at full size

const path = (d, attributes = {}) => svg("path", { d, ...attributes });
const ground = () => path(GROUND, { transform: "translate(110 245)" });

// Each starts at the probe tip (0, 110) and runs towards the middle.
const SYMBOLS = {
  open: () => [path("M0 110H94"), svg("circle", { cx: 110, cy: 110, r: 16 })],
  short: () => [path("M0 110H110V245"), ground()],
  load: () => [path("M0 110H110V135l22 8-44 16 44 16-44 16 44 16-22 8V245"), ground()],
  device: () => [path("M0 110H60"), svg("rect", { x: 60, y: 70, width: 100, height: 80, rx: 10 })],
};

function name(text, x, room) {
  const label = svg("text", { x, y: 40 }, text.length > 40 ? `${text.slice(0, 39)}…` : text);
  if (label.textContent.length > room) {
    label.style.fontSize = `${(44 * room) / label.textContent.length}px`;
  }
  return label;
}

function side(number, standard, through) {
  const outward = number === 1 ? -1 : 1;
  const tip = standard?.kind === "flush" ? 0 : 250;
  const facing = (...shapes) =>
    svg("g", { transform: `translate(${outward * tip} 0) scale(${-outward} 1)` }, ...shapes);
  const port = svg(
    "g",
    { class: standard ? "port" : "port idle" },
    facing(
      path("M-190 110H-80", { class: "cable" }),
      path("M-95 84H-55L0 106V114L-55 136H-95Z", { class: "tip" }),
      svg("rect", { x: -340, y: 55, width: 160, height: 110, rx: 14 }),
      path(through ? "M0 62V180" : "M0 62V280", { class: "plane" }),
    ),
    svg("text", { x: outward * (tip + 260), y: 121 }, `Port ${number}`),
  );
  if (!standard) {
    return [port, svg("text", { x: outward * 140, y: 121 }, "not used")];
  }
  if (through) return [port];
  const symbol = facing(...SYMBOLS[standard.kind]());
  const label = name(standard.name, outward * 150, LONGEST_NAME);
  return [port, svg("g", { class: "standard" }, symbol, label)];
}

function joining(standard) {
  if (standard.kind === "flush") {
    return svg("g", { class: "standard" }, name(standard.name, 0, 3 * LONGEST_NAME));
  }
  const [width, height] = standard.kind === "line" ? [340, 40] : [220, 100];
  const body = svg("rect", { x: -width / 2, y: 110 - height / 2, width, height, rx: 10 });
  const label = name(standard.name, 0, 3 * LONGEST_NAME);
  return svg("g", { class: "standard" }, path("M-250 110H250"), body, label);
}

/** A standard is {name, kind}, or null on a port that is not measured. */
export function drawConnection(node, connection) {
  fill(node, connection, ({ port1, port2, through }) => [
    svg(
      "svg",
      { viewBox: through ? "-600 -30 1200 260" : "-600 -10 1200 305", "aria-hidden": true },
      ...side(1, port1, through),
      ...side(2, port2, through),
      ...(through ? [joining(port1)] : []),
    ),
  ]);
}
