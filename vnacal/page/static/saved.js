// The list of what was saved. It is fetched only when it has grown.

import { $, element, fill, setText } from "./dom.js";

const LEVELS = { Pass: "good", Fail: "bad" };
let countShown;

const gigahertz = (hz) => `${Number((hz / 1e9).toPrecision(4))} GHz`;

function when(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return time.slice(today ? 11 : 0, 19).replace("T", " ");
}

function item(row) {
  const head = element("div", "", element("b", "", row.file), element("time", "", when(row.time)));
  if (row.verdict) {
    const verdict = element("span", `tag ${LEVELS[row.verdict] ?? "warn"}`, row.verdict);
    verdict.title = row.verdict_reason;
    head.append(verdict);
  }
  const figures = [["fT", row.ft_hz], ["fmax", row.fmax_hz]]
    .filter(([, hz]) => hz !== null)
    .map(([name, hz]) => `${name} ${gigahertz(hz)}`);
  const lines = [
    ["", Object.entries(row.tags).map(([name, value]) => `${name}=${value}`).join("; ")],
    ["", figures.length ? `${figures.join(", ")}, from ${gigahertz(row.at_hz)}` : ""],
    ["soft", `From ${row.sweep}${row.superseded && `; since ${row.superseded}`}`],
    ["doubt", row.warnings.join(" ")],
  ];
  const said = lines.filter(([, text]) => text).map(([kind, text]) => element("p", kind, text));
  return element("li", row.superseded && "superseded", head, ...said);
}

export async function showSaved(count) {
  if (count === countShown) return;
  countShown = count;
  const list = await fetch("api/saved").then((reply) => reply.json()).catch(() => null);
  if (count !== countShown) return;
  if (!list?.rows) {
    countShown = undefined;
    return;
  }
  const more = list.count > list.rows.length ? `The CSV file has all ${list.count}. ` : "";
  setText($("saved-note"), `${list.count ? more : "Nothing is saved yet. "}${list.problem}`.trim());
  fill($("saved-sweeps"), list.rows, (rows) => rows.map(item));
}
