// Saves and loads setup files, and lists the settings that do not suit the open calibration.

import { post } from "./api.js";
import { $, fillList, fillOptions, setText } from "./dom.js";
import { formIsSent } from "./saving.js";
import { change } from "./settings.js";

const rows = [...document.querySelectorAll(".setup-file")];

for (const row of rows) {
  const name = row.querySelector("input");
  name.addEventListener("focus", () => post("live", { list_files: "yes" }));
  for (const button of row.querySelectorAll("button")) {
    button.addEventListener("click", async () => {
      await formIsSent();
      change({ [button.dataset.setup]: name.value });
    });
  }
}

export function showSetups({ setup: { message, files }, not_in_force: notInForce, stage }) {
  fillOptions($("setup-files"), files.map((name) => [name, name]));
  for (const about of rows.map((row) => row.querySelector("p"))) {
    about.hidden = !message;
    about.className = message?.level === "good" ? "hint" : `note ${message?.level}`;
    setText(about, message?.text ?? "");
  }
  $("not-in-force").hidden = !notInForce.length || !["result", "live"].includes(stage);
  fillList($("not-in-force"), notInForce);
}
