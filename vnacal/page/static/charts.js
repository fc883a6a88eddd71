// Shows the server's panels. They are SVG, so they are sharp and follow the page's colours.

import { element, fill, setText } from "./dom.js";
import { gridOf } from "./grids.js";
import { contents, labelOf, sample } from "./plot.js";
import { shape } from "./svg.js";
import { listenForZoom } from "./zoom.js";

const plots = new WeakMap(); // by their nodes

const resizing = new ResizeObserver((entries) => {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  for (const { target, contentRect: { width, height } } of entries) {
    plots.get(target).size = { width, height, rem };
    plots.get(target).draw();
  }
});

class Plot {
  panel;
  charts;
  size;
  grid;
  zoom = {};
  #lines = shape("g", {});
  #contents = shape("g", {});
  node = element("div", "plot", shape("svg", { class: "graphic", "aria-hidden": true }, this.#lines, this.#contents));
  reset = element("button", "reset", "Reset zoom");

  constructor() {
    plots.set(this.node, this);
    resizing.observe(this.node);
    listenForZoom(this);
    Object.assign(this.node, { tabIndex: 0, role: "img" });
    Object.assign(this.reset, { type: "button", hidden: true, onclick: () => this.setZoom({}) });
  }

  get zoomed() {
    return Boolean(this.zoom.x || this.zoom.y);
  }

  setZoom(zoom) {
    this.zoom = zoom;
    this.reset.hidden = !this.zoomed;
    this.draw();
  }

  draw() {
    const { panel, charts, size, zoom } = this;
    if (!size || size.width < 6 * size.rem || size.height < 3 * size.rem) return;
    const grid = gridOf(panel, charts, size, zoom);
    this.grid = grid;
    fill(this.#lines, [grid.x, grid.y, size, panel.tick, charts.shaded], grid.lines);
    this.#contents.replaceChildren(...contents(grid, panel, charts, size));
  }
}

function frame([title]) {
  const plot = new Plot();
  const heading = element("h2", "", title, element("small"), element("output"));
  heading.lastChild.ariaLive = "off"; // or each sweep would be read aloud
  const room = element("div", "room", plot.node, plot.reset);
  return element("section", "panel", heading, element("p", "delta"), element("ul", "legend"), room);
}

export const plotsIn = (node) => [...node.querySelectorAll(".plot")].map((one) => plots.get(one));

export const fillLegend = (node, legend) =>
  fill(node, legend, () => legend.map(([role, name]) => element("li", "", sample(role), name)));

/** Then sends the node a "drawn" event, with the charts. */
export function drawCharts(node, charts) {
  const panels = charts?.panels ?? [];
  node.style.setProperty("--columns", charts?.columns ?? 1);
  // A zoom lasts for as long as the panels and the band stay the same.
  const band = [charts?.f[0], charts?.f.at(-1)];
  fill(node, panels.map((panel) => [panel.title, panel.smith ?? panel.label, band]), (headings) => {
    for (const plot of node.querySelectorAll(".plot")) resizing.unobserve(plot);
    return headings.map(frame);
  });
  plotsIn(node).forEach((plot, index) => {
    const [panel, section] = [panels[index], node.children[index]];
    setText(section.querySelector("small"), labelOf(panel));
    setText(section.querySelector("output"), panel.readout ?? "");
    setText(section.querySelector(".delta"), panel.delta ?? "");
    fillLegend(section.querySelector(".legend"), panel.legend ?? []);
    plot.node.ariaLabel = `Graph of ${panel.name ?? panel.title}`;
    Object.assign(plot, { panel, charts }).draw();
  });
  node.dispatchEvent(new CustomEvent("drawn", { detail: charts }));
  node.dataset.readAt = charts?.read_at ?? ""; // for timing the page
}
