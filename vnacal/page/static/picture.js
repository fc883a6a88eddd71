// Exports the live view's graphs as a picture that explains itself.

import { plotsIn } from "./charts.js";
import { $, element } from "./dom.js";
import { tell } from "./footer.js";
import { gridOf } from "./grids.js";
import { contents, labelOf, sample } from "./plot.js";
import { shape, text } from "./svg.js";

const [WIDTH, GRAPHS_HEIGHT, REM, MARGIN, LINE] = [1500, 720, 17, 20, 24]; // pixels
const PNG_SCALE = 2;
const STYLES = `fill stroke stroke-width stroke-dasharray stroke-linecap stroke-linejoin paint-order
  font-family font-size font-weight`.split(/\s+/);

let state;

export const keepForPicture = (latest) => (state = latest);

const moved = (x, y, ...children) => shape("g", { transform: `translate(${x} ${y})` }, ...children);

/** As 2026-03-01T14:05:09, by this computer's clock. */
const localTime = (date) => new Date(date - 6e4 * date.getTimezoneOffset()).toISOString().slice(0, 19);

function title({ view, analyzer, calibration }, charts) {
  const read = new Date(1000 * charts.read_at);
  const zone = new Intl.DateTimeFormat("en", { timeZoneName: "longOffset" }).formatToParts(read).at(-1).value;
  const condition = document.body.matches(".offline") ? "stale" : view.condition;
  return [
    (analyzer?.simulated || calibration.simulated) && "Simulated",
    `Sweep ${charts.sweep}${condition === "live" ? "" : ` (${condition})`}`,
    `${localTime(read).replace("T", " ")} ${zone.replace("GMT", "UTC")}`,
    analyzer?.name,
  ].filter(Boolean).join(" · ");
}

function captions({ view, calibration, alarm }, { figures }) {
  const { verdict, lines } = document.body.matches(".offline") ? { lines: [] } : view.limits;
  return [
    `Calibration ${calibration.name} (${view.calibration_id}): ${calibration.headline}`,
    calibration.drift?.headline,
    alarm,
    view.in_force,
    figures?.shown.map((pair) => pair.join(" ")).join(", "),
    ...(figures?.cautions ?? []),
    verdict && `Limits: ${verdict.headline}`,
    ...lines.map((line) => `${line.headline}: ${line.limit}; ${line.text}.`),
    view.deembedded,
    view.shading,
    view.band,
  ].filter(Boolean);
}

function markerRows({ markers, panels }) {
  const rows = markers.flatMap((marker, n) => [
    [`Marker ${marker.number}`, marker.frequency, ...panels.map((panel) => panel.markers[n].readout)],
    marker.delta && [
      `Δ(${marker.number} − ${markers.find(({ origin }) => origin).number})`,
      marker.delta,
      ...panels.map((panel) => panel.markers[n].delta),
    ],
  ]);
  return [["", "Frequency", ...panels.map(({ name }) => name)], ...rows.filter(Boolean)];
}

function panel({ panel, charts, zoom }, width, height) {
  const size = { width, height: height - 2 * REM, rem: REM };
  const grid = gridOf(panel, charts, size, zoom);
  return [
    shape("rect", { class: "axis", width, height, rx: 6 }),
    text("heading", 12, 1.5 * REM, `${panel.title} ${labelOf(panel)}`),
    shape("svg", { y: 2 * REM, width, height: size.height }, ...grid.lines(), ...contents(grid, panel, charts, size)),
  ];
}

/** Lays a picture out from the top down. It must be in the document, to measure its text. */
class Sheet {
  svg = shape("svg", { class: "graphic picture", width: WIDTH }, shape("rect", { class: "paper", width: "100%", height: "100%" }));
  #y = MARGIN / 2;

  write(look, words, left = MARGIN) {
    this.#y += LINE;
    const line = this.svg.appendChild(text(look, left, this.#y, words));
    const rest = [];
    for (const kept = words.split(" "); kept.length > 1 && left + line.getComputedTextLength() > WIDTH - MARGIN; ) {
      rest.unshift(kept.pop());
      line.textContent = kept.join(" ");
    }
    if (rest.length) this.write(look, rest.join(" "), left);
  }

  graphs(plots, columns) {
    const [width, height] = [(WIDTH - 2 * MARGIN + 8) / columns, GRAPHS_HEIGHT / Math.ceil(plots.length / columns)];
    plots.forEach((plot, n) => {
      const [x, y] = [MARGIN + width * (n % columns), this.#y + 12 + height * Math.floor(n / columns)];
      this.svg.append(moved(x, y, ...panel(plot, width - 8, height - 8)));
    });
    this.#y += GRAPHS_HEIGHT + 8;
  }

  legend(entries) {
    let x = Infinity;
    for (const [role, name] of entries) {
      const label = this.svg.appendChild(text("caption", 0, 0, name));
      const width = 40 + label.getComputedTextLength();
      label.remove();
      if (x + width > WIDTH - MARGIN) x = MARGIN;
      else this.#y -= LINE;
      this.svg.append(moved(x, this.#y + LINE - 11, sample(role)));
      this.write("caption", name, x + 40);
      x += width + 24;
    }
  }

  table(rows) {
    const width = Math.min(230, (WIDTH - 2 * MARGIN - 250) / (rows[0].length - 2));
    const left = (column) => MARGIN + ([0, 100][column] ?? 250 + width * (column - 2));
    this.#y += LINE / 3;
    rows.forEach((cells, row) => {
      this.#y += LINE;
      this.svg.append(...cells.map((words, n) => text(row ? "caption" : "caption strong", left(n), this.#y, words)));
    });
    this.#y += LINE / 3;
  }

  /** As a file, which has no style sheet to lean on. */
  finished() {
    this.svg.setAttribute("height", this.#y + MARGIN);
    this.svg.setAttribute("viewBox", `0 0 ${WIDTH} ${this.#y + MARGIN}`);
    for (const node of this.svg.querySelectorAll("path, circle, rect, text")) {
      const style = getComputedStyle(node);
      for (const name of STYLES) node.setAttribute(name, style.getPropertyValue(name));
    }
    return new XMLSerializer().serializeToString(this.svg);
  }
}

function compose(plots) {
  const [{ charts }, sheet] = [plots[0], new Sheet()];
  const holder = document.body.appendChild(element("div", "offstage", sheet.svg));
  try {
    sheet.write("heading", title(state, charts));
    sheet.graphs(plots, charts.columns);
    sheet.legend(charts.legend);
    sheet.table(markerRows(charts));
    for (const words of captions(state, charts)) sheet.write("caption", words);
    return sheet.finished().replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " "); // which XML does not allow
  } finally {
    holder.remove();
  }
}

async function asPng(svg) {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_SCALE * image.width, PNG_SCALE * image.height);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}

async function download(kind) {
  const plots = plotsIn($("live-charts"));
  if (!plots.length) return tell({ level: "warn", text: "There is no sweep to make a picture of yet." });
  const name = `vnacal-${localTime(new Date(1000 * plots[0].charts.read_at)).replaceAll(":", "")}.${kind}`;
  const svg = compose(plots);
  const href = URL.createObjectURL(kind === "png" ? await asPng(svg) : new Blob([svg], { type: "image/svg+xml" }));
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

for (const kind of ["png", "svg"]) {
  $(`picture-${kind}`).addEventListener("click", () =>
    download(kind).catch((error) => tell({ level: "bad", text: `The browser made no picture: ${error.message}` })),
  );
}
