// Joins the parts of the page.

import { call, download } from "./api.js";
import { Bench } from "./bench.js";
import { Controls } from "./controls.js";
import { Display } from "./display.js";
import { alertOf, byId, disable, html, onClick, setText, signed } from "./dom.js";
import { Drafting } from "./drafting.js";
import { showBeam, showError, showIdeal, showSearched, showWaiting } from "./results.js";

// A null from the keyboard starts this far from the beam, this wide, and this far below the side lobes.
const NEW_NULL = { awayDeg: 60, widthDeg: 6, belowDb: 20 };
const HIGHEST_IMPLIED_DB = -10;
// A measurement changes what is known of every beam.
const INFORMATIVE = new Set(["check", "tune", "measure"]);
const NO_VIEW = {
  values: { sll_db: null, hpbw_deg: null, steer_deg: null, band_percent: null, nulls: [] },
  implied: [],
};
const NO_BEAM = "Nothing was done, since the beam had no verdict when you pressed. Press again once it has.";

const setup = await call("setup").catch((error) => {
  showError(error);
  throw error;
});
/** The last view of any kind, and the searched beam if it is that of the controls as they stand. */
let [last, beam] = [null, null];
let hasIdeal = false;
/** The prediction for the codes that the measured trace is of. */
let measuredOf = null;

const controls = new Controls(setup.width_range_deg, change);
const display = new Display((nulls, isHandOn) => change("nulls", nulls, isHandOn));
const bench = new Bench({ change: showButtons, searched: showSearched, sweep: showSweep, finished });
const drafting = new Drafting({
  waiting() {
    [beam, hasIdeal] = [null, false];
    display.outdate("searched", "band");
    showWaiting();
    setText("export-status", "");
    showAsked();
  },
  ideal(view, isLatest) {
    // A beam from the bench may have overtaken it.
    if (beam) return;
    hasIdeal = isLatest;
    showIdeal(view);
    draw(view);
  },
  beam(view, needsAdvice) {
    [beam, hasIdeal] = [view, true];
    showBeam(view, needsAdvice);
    for (const key of ["searched", "band"]) display.set(key, view.curves[key]);
    draw(view);
  },
  error(error) {
    [beam, hasIdeal] = [null, false];
    display.outdate("mask", "ideal", "rounded", "searched", "band");
    showError(error);
    showButtons();
  },
});

function change(key, value, isHandOn = false) {
  if (byId("alert").textContent === NO_BEAM) alertOf("");
  const asked = { ...drafting.asked, [key]: value };
  if (value === undefined) delete asked[key];
  // These make it a beam of another method, which needs a level.
  const isNewMethod = key === "hpbw_deg" || (key === "steer_deg" && last?.method === "hansen-woodyard");
  if (isNewMethod && value && last?.implied.includes("sll_db")) {
    asked.sll_db ??= Math.min(Math.round(last.values.sll_db ?? -20), HIGHEST_IMPLIED_DB);
  }
  drafting.ask(asked, isHandOn);
}

function draw(view) {
  if (view.two_sided && !last?.two_sided) display.showBothSides();
  last = view;
  display.setAxes(view);
  for (const key of ["mask", "ideal", "rounded"]) display.set(key, view.curves[key]);
  showAsked();
}

function showAsked() {
  sessionStorage.setItem(location.search, JSON.stringify(drafting.asked));
  const view = last ?? NO_VIEW;
  controls.show(view, drafting.asked);
  display.setNulls(drafting.asked.nulls ?? view.values.nulls);
  showButtons();
}

function isOnScreen(curve) {
  const searched = beam?.curves.searched;
  return Boolean(curve && searched) && curve.backward === searched.backward && `${curve.y}` === `${searched.y}`;
}

function showButtons() {
  const busy = bench.isBusy && "The bench is busy. Wait for it, or cancel its work.";
  const [noBeam, noIdeal] = [!beam && NO_BEAM, !hasIdeal && NO_BEAM];
  disable(byId("apply"), busy || noBeam);
  setText("apply", beam?.meets_spec === false ? "Apply, though it misses" : "Apply");
  disable(byId("check"), busy);
  disable(byId("tune"), setup.cannot_measure || busy || noIdeal);
  disable(byId("measure"), setup.cannot_measure || busy || noBeam);
  disable(byId("copy"), noIdeal);
  for (const button of document.querySelectorAll("[data-download], #keep")) disable(button, noBeam);
  // The live beam has a trace of its own only where it is not the one on screen.
  const live = isOnScreen(bench.liveCurve) ? null : bench.liveCurve;
  if (live?.y !== display.get("live")?.y) display.set("live", live);
  display.setOutdated("measured", !isOnScreen(measuredOf));
  display.setOutdated("readings", !bench.isSweeping);
}

function showSweep(curve) {
  if (curve && !display.get("readings") && curve.x.some((angle) => angle < -10)) display.showBothSides();
  display.set("readings", curve, { isDotted: true });
}

async function finished({ name, shown, time }, isLast) {
  const view = shown && (await call("shown", { id: shown }));
  if (view) {
    if (view.curves.measured.x.some((angle) => angle < -10)) display.showBothSides();
    measuredOf = view.curves.searched;
    display.set("measured", view.curves.measured, { label: `measured at ${time}: ${summary(view)}`, isDotted: true });
  }
  if (view && isLast && drafting.isAbout(view.asked)) drafting.adopt(view);
  else if (INFORMATIVE.has(name)) drafting.ask(drafting.asked);
}

function addNull() {
  const { steer_deg, hpbw_deg, sll_db } = last.values;
  const away = (hpbw_deg ?? 0) + NEW_NULL.awayDeg + 3 * NEW_NULL.widthDeg * display.nulls.length;
  const look = Math.abs(steer_deg);
  const from = Math.round(look < 90 ? Math.min(look + away, 180 - NEW_NULL.widthDeg) : Math.max(look - away, 0));
  const level = Math.round((sll_db ?? -20) - NEW_NULL.belowDb);
  change("nulls", [...display.nulls, [from, from + NEW_NULL.widthDeg, level]]);
  byId("nulls").lastChild.querySelector("input").focus();
}

function summary(view) {
  const { steer_deg, hpbw_deg, sll_db, band_percent, nulls } = view.values;
  const parts = [
    sll_db && `${signed(sll_db, 1)} dB`,
    hpbw_deg && `${hpbw_deg.toFixed(1)}°`,
    steer_deg && `at ${signed(steer_deg, 1)}°`,
    band_percent && `${band_percent.toFixed(1)} %`,
    nulls.length && "with nulls",
  ];
  return parts.filter(Boolean).join(", ");
}

function keepTrace() {
  const { measured, searched } = beam.curves;
  display.keep(measured ?? searched, summary(beam) + (measured ? ", measured" : ""), Boolean(measured));
}

async function exported(doing, work, done) {
  setText("export-status", doing);
  try {
    await work();
    setText("export-status", done);
  } catch (error) {
    setText("export-status", error.message);
  }
}

function copyYaml() {
  byId("yaml-box").open = true;
  return navigator.clipboard.writeText(last.yaml);
}

function showSetup() {
  document.title = `endfire: ${setup.profile}`;
  for (const id of ["profile", "array", "board"]) setText(id, setup[id]);
  setText("bench-hint", setup.cannot_measure);
  disable(byId("park"), setup.cannot_park);
  byId("beam").append(...setup.beams.map((name) => html("option", { value: name }, name)));
  byId("beam").hidden = !setup.beams.length;
}

/** The chosen beam, as the profile has it. */
const unchanged = () => (setup.beams.length ? { beam: byId("beam").value } : { ...setup.first_beam });

showSetup();
byId("beam").addEventListener("change", () => drafting.ask(unchanged()));
onClick(byId("reset"), () => drafting.ask(unchanged()));
onClick(byId("add-null"), () => last && addNull());
onClick(byId("alternative"), () => drafting.ask({ ...drafting.asked, ...beam.alternative }));
onClick(byId("keep"), keepTrace);
onClick(byId("copy"), () => exported("", copyYaml, "Copied."));
for (const name of ["apply", "measure"]) onClick(byId(name), () => bench.request(name, { id: beam.id }));
for (const name of ["check", "park"]) onClick(byId(name), () => bench.request(name));
onClick(byId("tune"), () => bench.request("tune", drafting.asked));
for (const button of document.querySelectorAll("[data-download]")) {
  const name = button.dataset.download;
  onClick(button, () => exported(`Making ${name}…`, () => download(beam.id, name, beam.name), ""));
}

const restored = JSON.parse(sessionStorage.getItem(location.search)) ?? unchanged();
byId("beam").value = restored.beam;
drafting.ask(restored);
bench.watch();
