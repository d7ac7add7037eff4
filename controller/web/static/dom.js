// Text reaches the page only through these, and so never as markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Only a change is written, so that a screen reader does not repeat it and a selection stays. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** A message puts a key or a command between backticks. */
const withCode = (text) => text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? html("code", {}, part) : part));

export const paragraphs = (texts, kind = "") => texts.map((text) => html("p", { class: kind }, ...withCode(text)));

/** In the header, where it is seen at any width. No text clears it. */
export function alertOf(text) {
  byId("alert").replaceChildren(...withCode(text));
  byId("alert").hidden = !text;
}

export function table({ header, rows }) {
  const row = ([first, ...cells]) =>
    html("tr", {}, html("th", { scope: "row" }, first), ...cells.map((cell) => html("td", {}, cell)));
  const head = html("tr", {}, ...header.map((text) => html("th", { scope: "col" }, text)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows.map(row)));
}

/** With no reason, it works. A button that is truly disabled would lose the focus, and could not say why. */
export function disable(button, reason) {
  button.setAttribute("aria-disabled", Boolean(reason));
  button.dataset.why = reason || "";
}

export function onClick(button, act) {
  button.addEventListener("click", () => (button.dataset.why ? alertOf(button.dataset.why) : act()));
  // A key that is held down is one press.
  button.addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault());
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const rounded = (value, digits) => Number(value.toFixed(digits));

export const signed = (value, digits = 0) => `${rounded(value, digits).toFixed(digits)}`.replace("-", "−");
