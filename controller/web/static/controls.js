// The sliders, the number boxes and the list of nulls.

import { byId, disable, html, onClick, rounded } from "./dom.js";

const NULL_FIELDS = ["from, °", "to, °", "level, dB"];
// While a number is being typed, its first digits are no request.
const TYPING_MS = 400;

function onNumber(box, take) {
  let timer;
  const commit = () => {
    const isPending = timer !== undefined;
    clearTimeout(timer);
    timer = undefined;
    if (isPending && Number.isFinite(box.valueAsNumber)) take(box.valueAsNumber);
  };
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(commit, TYPING_MS);
  });
  box.addEventListener("change", () => {
    commit();
    if (!Number.isFinite(box.valueAsNumber)) box.value = box.defaultValue;
  });
  // A browser in English would drop a decimal comma, and make 425 of 42,5.
  box.addEventListener("beforeinput", (event) => {
    if (event.data !== ",") return;
    event.preventDefault();
    document.execCommand("insertText", false, ".");
  });
}

/** The default is the number in force, to which a box that is left empty goes back. */
function fill(box, value) {
  box.defaultValue = value === null ? "" : rounded(value, 2);
  if (box !== document.activeElement) box.value = box.defaultValue;
}

export class Controls {
  #fields = new Map();
  #nulls = [];
  #change;

  /** `change(key, value, isHandOn)` is called with undefined to go back to the profile's value. */
  constructor([narrowest, widest], change) {
    this.#change = change;
    const digits = narrowest < 1 ? 2 : 1;
    const widths = [rounded(narrowest, digits), rounded(widest, digits), 10 ** -digits];
    this.#add("sll_db", "Side-lobe level", "dB", [-60, -5, 0.5]);
    this.#add("hpbw_deg", "Width", "°", widths);
    this.#add("steer_deg", "Steering", "°", [0, 180, 0.5]);
    this.#add("band_percent", "Band", "%", [0, 20, 0.1]);
  }

  #add(key, label, unit, [min, max, step]) {
    const slider = html("input", { type: "range", min, max, step, "aria-label": `${label} slider` });
    const box = html("input", { type: "number", id: key, step: "any" });
    const undo = html("button", { type: "button", class: "small", "aria-label": `Reset ${label}` }, "↺");
    undo.title = "Back to the profile's own, or to what the method gives";
    slider.addEventListener("input", () => {
      box.value = slider.value;
      this.#change(key, slider.valueAsNumber, true);
    });
    slider.addEventListener("change", () => this.#change(key, slider.valueAsNumber));
    onNumber(box, (value) => this.#change(key, value));
    onClick(undo, () => this.#change(key, undefined));
    const parts = [html("label", { for: key }, label), undo, box, html("span", { class: "quiet" }, unit), slider];
    byId("controls").append(html("div", { class: "control" }, ...parts));
    this.#fields.set(key, { slider, box, undo });
  }

  /** What was asked, and where nothing was, what the beam has. */
  show({ values, implied, two_sided }, asked) {
    this.#fields.get("steer_deg").slider.min = two_sided ? -180 : 0;
    for (const [key, { slider, box, undo }] of this.#fields) {
      const value = asked[key] ?? values[key];
      slider.value = value ?? slider.min;
      fill(box, value);
      disable(undo, !(key in asked) && "That is already as the profile has it.");
      box.classList.toggle("implied", implied.includes(key));
      box.title = implied.includes(key) ? "Not asked for: this is what the method gives" : "";
    }
    this.#showNulls(asked.nulls ?? values.nulls);
  }

  #showNulls(nulls) {
    this.#nulls = nulls;
    const list = byId("nulls");
    while (list.children.length > nulls.length) list.lastChild.remove();
    while (list.children.length < nulls.length) list.append(this.#nullRow(list.children.length));
    const values = nulls.flat();
    list.querySelectorAll("input").forEach((box, place) => {
      fill(box, values[place]);
    });
  }

  #nullRow(index) {
    const boxes = NULL_FIELDS.map((label, field) => {
      const box = html("input", { type: "number", step: "any", "aria-label": `Null ${index + 1} ${label}` });
      onNumber(box, (value) => this.#change("nulls", this.#nulls.with(index, this.#nulls[index].with(field, value))));
      return html("label", {}, label, box);
    });
    const remove = html("button", { type: "button", "aria-label": `Remove null ${index + 1}` }, "×");
    onClick(remove, () => {
      byId("add-null").focus();
      this.#change("nulls", this.#nulls.toSpliced(index, 1));
    });
    return html("div", { class: "null-row" }, ...boxes, remove);
  }
}
