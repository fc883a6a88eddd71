// The live view's drawer. A tab opens it, and a second press on that tab closes it.

import { $ } from "./dom.js";

const tabs = [...$("tabs").querySelectorAll("[role=tab]")];
const panelOf = (tab) => $(tab.getAttribute("aria-controls"));

function open(chosen) {
  for (const tab of tabs) {
    tab.ariaSelected = String(tab === chosen);
    panelOf(tab).hidden = tab !== chosen;
    if (chosen) tab.tabIndex = tab === chosen ? 0 : -1;
  }
  $("drawer").hidden = !chosen;
  $("drawer").scrollTop = 0;
}

const toggle = (tab) => open(tab.ariaSelected === "true" ? null : tab);

/** For a shortcut. The pedal keeps its keys, and Tab leads on into the drawer. */
export function showTab(tab) {
  open(tab);
  (tab ? panelOf(tab) : $("tabs")).focus();
}

export const shownTab = () => tabs.find((tab) => tab.ariaSelected === "true");

export function listenForDrawer() {
  for (const tab of tabs) tab.addEventListener("click", () => toggle(tab));
  $("tabs").addEventListener("keydown", (event) => {
    const at = tabs.indexOf(event.target);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (at < 0 || to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation(); // or the marker would move too
    const tab = tabs.at(to % tabs.length);
    open(tab);
    tab.focus();
  });
  addEventListener("keydown", ({ key, target, defaultPrevented }) => {
    if (key !== "Escape" || defaultPrevented || $("live").hidden || $("keys").open) return;
    if ($("drawer").contains(target)) $("tabs").focus();
    open(null);
  });
}
