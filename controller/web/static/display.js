// The two plots, with their legend, marker and kept traces.

import { byId, html, onClick, setText, signed } from "./dom.js";
import { enableDragging } from "./dragging.js";
import { drawLevels, drawPolar, scaleOf } from "./plots.js";

// From the back to the front.
const KINDS = ["mask", "kept", "rounded", "ideal", "band", "live", "searched", "measured", "readings"];
const LABELS = { band: "band's ends", readings: "readings, scaled to fit" };
const TOP = { stepDb: 5, mostDb: 30 };
const NEAR_BEAM = { widths: 4, leastDeg: 3 };
const FADE_MS = 150;
const KEPT_COLOURS = ["#b69cff", "#5fe3e0", "#ff9db4", "#b8e05f", "#d9b38c", "#8fa8ff"];

/** The level of the sample nearest to an angle. */
export function levelAt({ x, y }, angle) {
  let best = 0;
  for (let n = 1; n < x.length; n++) if (Math.abs(x[n] - angle) < Math.abs(x[best] - angle)) best = n;
  return y[best];
}

/** The same trace, with its angles from the array's other end. */
function turnedRound(trace) {
  const points = trace.x.map((angle, n) => [angle < 0 ? -180 - angle : 180 - angle, trace.y[n]]);
  points.sort(([a], [b]) => a - b);
  return { ...trace, x: points.map(([angle]) => angle), y: points.map(([, level]) => level) };
}

export class Display {
  nulls = [];
  /** By key, which is the kind except for a kept trace. */
  #traces = new Map();
  #hidden = new Set();
  #axes = { floorDb: -50, isBackward: false, nearBeam: [0, 180] };
  #topDb = TOP.stepDb;
  #legendKeys = "";
  #keptCount = 0;
  #isDue = false;
  #fading = null;
  #isDragging = false;

  constructor(changeNulls) {
    const node = byId("pattern");
    const hint = byId("marker").textContent;
    const state = () => ({ scale: scaleOf(node, this.#currentAxes()), nulls: this.nulls });
    enableDragging(node, state, (nulls, isHandOn) => {
      this.#isDragging = isHandOn;
      changeNulls(nulls, isHandOn);
    });
    node.addEventListener("pointermove", (event) => {
      this.#showMarker(state().scale.angle(event.clientX - node.getBoundingClientRect().left));
    });
    node.addEventListener("pointerleave", () => setText("marker", hint));
    byId("span").addEventListener("change", () => this.redraw());
    new ResizeObserver(() => this.redraw()).observe(node);
  }

  get(key) {
    return this.#traces.get(key);
  }

  /** With no curve, the trace goes. */
  set(key, curve, more = {}) {
    if (curve) this.#traces.set(key, { kind: key, label: LABELS[key] ?? key, ...curve, ...more });
    else this.#traces.delete(key);
    this.redraw();
  }

  /** They stay, faintly, until the new ones arrive. */
  outdate(...keys) {
    for (const key of keys) if (this.get(key)) this.get(key).isOutdated = true;
    // A frame spent on fading them would hold up the new ideal, which usually comes sooner than this.
    this.#fading ??= setTimeout(() => this.redraw(), FADE_MS);
  }

  /** For a trace that can become current again. */
  setOutdated(key, isOutdated) {
    const trace = this.get(key);
    if (!trace || Boolean(trace.isOutdated) === isOutdated) return;
    trace.isOutdated = isOutdated;
    this.redraw();
  }

  keep(curve, label, isDotted) {
    const colour = KEPT_COLOURS[this.#keptCount++ % KEPT_COLOURS.length];
    this.set(`kept ${this.#keptCount}`, curve, {
      kind: "kept",
      label: `${this.#keptCount}: ${label}`,
      colour,
      isDotted,
    });
  }

  setNulls(nulls) {
    if (`${nulls}` !== `${this.nulls}`) this.redraw();
    this.nulls = nulls;
  }

  setAxes({ floor_db, backward, values }) {
    const reach = Math.max(NEAR_BEAM.widths * (values.hpbw_deg ?? 180), NEAR_BEAM.leastDeg);
    const nearBeam = [Math.max(values.steer_deg - reach, -180), Math.min(values.steer_deg + reach, 180)];
    // The plot must not move under a null that is being dragged.
    if (!this.#isDragging) this.#axes = { floorDb: floor_db, isBackward: backward, nearBeam };
  }

  showBothSides() {
    if (byId("span").value === "side") byId("span").value = "circle";
  }

  redraw() {
    clearTimeout(this.#fading);
    this.#fading = null;
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      drawLevels(byId("pattern"), this.#visible(), this.nulls, this.#currentAxes());
      drawPolar(byId("polar"), this.#visible(), this.nulls, this.#currentAxes());
      this.#showLegend();
    });
  }

  #currentAxes() {
    const [fromDeg, toDeg] = { side: [0, 180], circle: [-180, 180], beam: this.#axes.nearBeam }[byId("span").value];
    // The plot grows to show a beam that has gone wrong, but not for rounding, which often has.
    const judged = this.#visible().filter((trace) => ["searched", "measured"].includes(trace.kind));
    const highest = judged.flatMap((trace) => trace.y).reduce((most, level) => Math.max(most, level), 0);
    if (!this.#isDragging) this.#topDb = Math.min(TOP.stepDb * Math.ceil((highest + 1) / TOP.stepDb), TOP.mostDb);
    return { ...this.#axes, fromDeg, toDeg, topDb: this.#topDb };
  }

  #inOrder() {
    return [...this.#traces].sort(([, a], [, b]) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  }

  #visible() {
    const shown = this.#inOrder().flatMap(([key, trace]) => (this.#hidden.has(key) ? [] : [trace]));
    return shown.map((trace) => (trace.backward === this.#axes.isBackward ? trace : turnedRound(trace)));
  }

  #showMarker(angle) {
    const read = this.#visible().filter((trace) => !(trace.isOutdated || ["mask", "readings"].includes(trace.kind)));
    const levels = read.map((trace) => `${trace.label} ${signed(levelAt(trace, angle), 1)} dB`);
    setText("marker", [`${signed(angle, 1)}°`, ...levels].join("  ·  "));
  }

  #showLegend() {
    const keys = JSON.stringify(this.#inOrder().map(([key, trace]) => [key, trace.label]));
    if (keys === this.#legendKeys) return;
    this.#legendKeys = keys;
    byId("legend").replaceChildren(...this.#inOrder().map(([key, trace]) => this.#legendEntry(key, trace)));
  }

  #legendEntry(key, trace) {
    const box = html("input", { type: "checkbox" });
    box.checked = !this.#hidden.has(key);
    box.addEventListener("change", () => {
      if (!this.#hidden.delete(key)) this.#hidden.add(key);
      this.redraw();
    });
    const label = html("label", { class: trace.kind }, box, ` ${trace.label} `);
    if (trace.kind !== "kept") return label;
    label.style.setProperty("--colour", trace.colour);
    const remove = html("button", { type: "button", class: "small", "aria-label": `Forget ${trace.label}` }, "×");
    onClick(remove, () => {
      byId("keep").focus();
      this.set(key, null);
    });
    return html("span", {}, label, remove);
  }
}
