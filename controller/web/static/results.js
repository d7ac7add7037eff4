// The verdict, the figures and the codes.

import { byId, paragraphs, setText, table } from "./dom.js";

function showVerdict(kind, text, basis = "") {
  byId("verdict").dataset.kind = kind;
  setText("verdict", text);
  setText("basis", basis);
  byId("alternative").hidden = true;
  byId("codes").classList.toggle("outdated", !basis);
  byId("figures").classList.toggle("outdated", kind === "fault");
  for (const id of ["warnings", "notes", "diagnosis"]) byId(id).replaceChildren();
}

export const showWaiting = () => showVerdict("waiting", "Searching…");

export function showSearched(share) {
  const isLong = share !== null && byId("verdict").dataset.kind === "waiting";
  if (isLong) setText("basis", `${Math.round(100 * share)} %`);
}

export function showError(error) {
  showVerdict("fault", "There is no beam.");
  byId("warnings").replaceChildren(...paragraphs(error.message.split("\n"), "warning"));
}

export function showIdeal(view) {
  setText("method", `method ${view.method}`);
  setText("yaml", view.yaml);
  byId("figures").replaceChildren(table(view.figures));
  byId("warnings").replaceChildren(...paragraphs(view.warnings, "warning"));
}

export function showBeam(view, needsAdvice) {
  showVerdict(view.meets_spec ? "ok" : "miss", view.verdict, view.basis);
  showIdeal(view);
  if (needsAdvice) byId("warnings").append(...paragraphs(["Looking for a beam that works…"], "quiet"));
  byId("alternative").hidden = !view.alternative;
  byId("notes").replaceChildren(...paragraphs(view.notes));
  byId("codes").replaceChildren(table(view.codes));
  if (view.diagnosis) byId("diagnosis").replaceChildren(table(view.diagnosis));
}
