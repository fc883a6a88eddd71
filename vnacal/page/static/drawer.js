// The live view's side drawer. A tab's button opens it, and closes it again.

import { $ } from "./dom.js";

function open(chosen) {
  for (const tab of $("tabs").children) {
    tab.ariaExpanded = String(tab === chosen);
    $(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  $("drawer").hidden = !chosen;
}

export function listenForDrawer() {
  for (const tab of $("tabs").children) {
    tab.addEventListener("click", () => open(tab.ariaExpanded === "true" ? null : tab));
  }
  $("drawer").addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    $("tabs").querySelector("[aria-expanded=true]").focus();
    open(null);
  });
}
