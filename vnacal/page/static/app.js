// Shows the server's state, and sends the operator's answers.

import { follow, post } from "./api.js";
import { drawCharts } from "./charts.js";
import { showConditions } from "./conditions.js";
import { $, duration, readForm, setText } from "./dom.js";
import { listenForDrawer } from "./drawer.js";
import { showDrift, showDriftStanding } from "./drift.js";
import { allowAnswers, showFooter, tell } from "./footer.js";
import { listenForKeys } from "./keys.js";
import { showLive, showNoLongerLive } from "./live.js";
import { listenForPedal } from "./pedal.js";
import { keepForPicture } from "./picture.js";
import { formIsSent } from "./saving.js";
import { showSetup } from "./setup.js";
import { showSetups } from "./setups.js";
import { showResult, showStep, showTrouble, showVerify } from "./stages.js";

const STAGES = {
  setup: showSetup,
  step: showStep,
  result: showResult,
  verify: showVerify,
  monitor: showDrift,
  live: showLive,
  trouble: showTrouble,
};

let shown = {};
let answered; // the turn that this tab has used up

/** @param {DOMStringMap} dataset of the button that was pressed */
async function answer({ action, file }) {
  if (!shown.turn || shown.turn === answered) return;
  answered = shown.turn;
  allowAnswers(false);
  const fields = { ...readForm($(shown.stage)), file, turn: shown.turn, action };
  if (action === "measure-save") await formIsSent();
  const { error } = await post("answer", fields);
  if (!error) return;
  answered = undefined;
  tell({ level: "warn", text: error });
}

function showAlarm(text) {
  $("alarm").hidden = !text;
  setText($("alarm"), text ?? "");
}

function showHeader({ analyzer, calibration }) {
  $("simulated").hidden = !(analyzer?.simulated || calibration?.simulated);
  setText($("analyzer"), analyzer?.name ?? "");
  $("analyzer").title = analyzer?.name ?? ""; // the line may have no room for all of it
  const age = calibration ? `${calibration.name} · calibrated ${duration(calibration.age_s)} ago` : "";
  setText($("calibration"), age);
  $("standing").hidden = !calibration;
  $("standing").className = `tag ${calibration?.level}`;
  setText($("standing"), calibration?.headline ?? "");
  showDriftStanding(calibration);
}

async function show(state) {
  const entered = state.scene !== shown.scene;
  const changed = state.stage !== shown.stage;
  shown = state;
  document.body.classList.remove("offline");
  for (const stage of Object.keys(STAGES)) $(stage).hidden = stage !== state.stage;
  // A button reached with Tab must not take the pedal at the next question.
  if (entered && (changed || document.activeElement.matches("button"))) $("screen").focus();
  if (changed) $("screen").scrollTop = 0;
  showAlarm(state.alarm);
  showHeader(state);
  showConditions(state.conditions);
  showSetups(state);
  STAGES[state.stage](state, entered);
  showFooter(state, changed);
  allowAnswers(state.turn && state.turn !== answered, state.busy);
  const charts = $(`${state.stage}-charts`);
  if (charts && "charts" in state) drawCharts(charts, state.charts);
  keepForPicture(state);
}

function lost() {
  shown = {};
  document.body.classList.add("offline");
  showAlarm("No contact with vnacal: nothing here is up to date. Is “vnacal bench” still running?");
  showNoLongerLive();
  allowAnswers(false);
}

addEventListener("submit", (event) => event.preventDefault());
addEventListener("click", ({ target }) => {
  const button = target.closest("[data-action]");
  if (button) answer(button.dataset);
});
listenForDrawer();
listenForKeys(); // before the pedal, from which it keeps stray typing
listenForPedal(() => $("primary").click());
follow(show, lost);
