// Builds the page from text nodes only, so that nobody's text is ever markup.

export const $ = document.getElementById.bind(document);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const lastBuilt = new WeakMap();

/** Rebuilds a node's children, only if the data differs: a click or an open menu survives. */
export function fill(node, data, build) {
  const key = JSON.stringify(data);
  if (lastBuilt.get(node) === key) return;
  lastBuilt.set(node, key);
  node.replaceChildren(...build(data));
}

export const fillList = (node, texts) =>
  fill(node, texts, () => texts.map((text) => element("li", "", text)));

export const definitions = (rows) =>
  rows.flatMap(([label, text]) => [element("dt", "", label), element("dd", "", text)]);

export function fillOptions(select, choices) {
  const chosen = select.value;
  fill(select, choices, () => choices.map(([value, label]) => new Option(label, value)));
  if (select.value !== chosen && choices.some(([value]) => value === chosen)) select.value = chosen;
}

export function readForm(form) {
  const controls = [...form.elements].filter((control) => control.name);
  return Object.fromEntries(
    controls.map((c) => [c.name, c.type === "checkbox" ? (c.checked ? "yes" : "") : c.value]),
  );
}

export function writeControl(control, value) {
  if (control.type === "checkbox") control.checked = Boolean(value);
  else if (control.value !== String(value)) control.value = value;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172800) return `${(seconds / 3600).toFixed(1)} h`;
  return `${Math.round(seconds / 86400)} days`;
}
