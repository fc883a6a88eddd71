// The operator's details for the report. The browser remembers them for each calibration.

import { $, setText } from "./dom.js";

const fields = [...document.querySelectorAll("[data-detail]")];
let key;

function link() {
  const given = fields.filter((field) => field.value.trim());
  const query = String(new URLSearchParams(given.map((field) => [field.dataset.detail, field.value])));
  $("report-open").search = $("report-download").search = query;
  setText($("report-details").querySelector("small"), given.length ? `${given.length} given` : "");
  return query;
}

$("report-details").addEventListener("input", () => localStorage.setItem(key, link()));

export function showReport({ id, report_name: name }) {
  $("report-download").download = name;
  if (key === `report of ${id}`) return;
  key = `report of ${id}`;
  const remembered = new URLSearchParams(localStorage.getItem(key) ?? "");
  for (const field of fields) field.value = remembered.get(field.dataset.detail) ?? "";
  link();
}
