// The choice of analyzer, kit, method and sweep, and what follows from it.

import { post } from "./api.js";
import { buildControls, setHints, showOnly, summarise } from "./controls.js";
import { $, element, fill, fillList, fillOptions, readForm, setText, writeControl } from "./dom.js";
import { tell } from "./footer.js";

const form = $("setup");
const controls = $("setup-controls");
const OF_THE_KIT = ["thru", "probe", "pitch"];
const TYPED_FOR_THE_KIT = ["c_open", "l_short", "l_term", "lines", "standards"];
let latestRequest = 0;
let typing;
let suited = {};
let usual = {};

function mark([from, to]) {
  const stripe = element("i");
  stripe.style.left = `${100 * from}%`;
  stripe.style.width = `${100 * (to - from)}%`;
  return stripe;
}

function point(place) {
  const line = element("b");
  line.style.left = `${100 * place}%`;
  return line;
}

async function preview() {
  const request = ++latestRequest;
  const reply = await post("preview", readForm(form));
  if (request !== latestRequest) return;
  if (reply.shown) showOnly(controls, reply.shown);
  setHints(controls, reply.hints);
  for (const name of OF_THE_KIT) if (reply[name]) fillOptions(form.elements[name], reply[name]);
  summarise(controls, usual);
  $("preview-error").hidden = !reply.error;
  $("preview-body").hidden = Boolean(reply.error);
  setText($("preview-error"), reply.error ?? "");
  if (reply.error) return;
  $("band").hidden = !reply.start;
  fill($("band"), [reply.bands, reply.marks], () => [...reply.bands.map(mark), ...reply.marks.map(point)]);
  setText($("sweep"), reply.sweep);
  setText($("band-start"), reply.start);
  setText($("band-stop"), reply.stop);
  setText($("kit-name"), reply.kit);
  setText($("singular"), reply.singular);
  fillList($("plan"), reply.steps);
  fillList($("caveats"), reply.caveats);
}

function savedRow({ file, about, action, label }) {
  const button = element("button", "", label);
  button.type = "button";
  Object.assign(button.dataset, { action, file });
  return element("li", "", element("span", "", file, element("small", "", about)), button);
}

// Another analyzer brings its own sweep and method, but what was typed stays.
function suit(analyzer) {
  for (const [name, value] of Object.entries(suited[analyzer] ?? {})) {
    const control = form.elements[name];
    if (Object.values(suited).some((other) => other[name] === control.value)) control.value = value;
  }
}

form.addEventListener("input", ({ target }) => {
  // Consent to replace one file is not consent to replace another.
  if (target.name === "out") form.elements.overwrite.checked = false;
  if (target.name === "analyzer") suit(target.value);
  if (target.name === "kit") {
    for (const name of [...OF_THE_KIT, ...TYPED_FOR_THE_KIT]) form.elements[name].value = "";
  }
  tell(null); // it was about the form as it stood
  clearTimeout(typing);
  typing = setTimeout(preview, target.type === "text" ? 250 : 0);
});

export function showSetup({ view }, entered) {
  ({ suited, usual } = view);
  buildControls(controls, view);
  $("saved-card").hidden = !view.saved.length;
  fill($("saved"), view.saved, (saved) => saved.map(savedRow));
  if (!entered) return;
  for (const name of OF_THE_KIT) {
    fillOptions(form.elements[name], [[view.form[name], view.form[name]]]);
  }
  for (const [name, value] of Object.entries(view.form)) writeControl(form.elements[name], value);
  preview();
}
