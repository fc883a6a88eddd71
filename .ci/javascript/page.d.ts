// What the type check cannot read from index.html: the kinds of its elements, and their events.

type Control = HTMLInputElement & Pick<HTMLSelectElement, "selectedIndex" | "length">;

interface Form extends HTMLElement {
  readonly elements: Record<string, Control> & { namedItem(name: string): Control };
}

type ButtonId =
  | "again" | "embed" | "forget" | "limits-clear" | "limits-save" | "memorize" | "primary"
  | "reference-off" | "save";

interface Document {
  getElementById(id: "live" | "result" | "setup" | "step"): Form;
  getElementById(id: ButtonId): HTMLButtonElement;
  getElementById(id: "drift-controls"): HTMLFieldSetElement;
  getElementById(id: "drift-history" | "marker-table"): HTMLTableElement;
  getElementById(id: "keys"): HTMLDialogElement;
  getElementById(id: "keys-on"): HTMLInputElement;
  getElementById(id: "report-download" | "report-open"): HTMLAnchorElement;
  getElementById(id: "theme"): HTMLSelectElement;
}

interface ParentNode {
  querySelector(selector: `footer ${string}`): HTMLButtonElement;
  querySelectorAll(selector: "[data-action]"): NodeListOf<HTMLButtonElement>;
  querySelectorAll(selector: "[data-detail]"): NodeListOf<HTMLInputElement>;
  querySelectorAll(selector: "[role=tab]"): NodeListOf<HTMLElement>;
}

interface Element {
  closest(selector: string): HTMLElement;
}

interface UIEvent {
  readonly target: HTMLElement;
}

interface ControlEvent extends Event {
  readonly target: Control;
}

interface WindowEventMap {
  change: ControlEvent;
}

interface HTMLElementEventMap {
  change: ControlEvent;
  input: InputEvent & ControlEvent;
  drawn: CustomEvent;
  pick: CustomEvent<number>;
}
