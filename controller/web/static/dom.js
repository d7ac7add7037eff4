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

export const paragraphs = (texts, kind = "") => texts.map((text) => html("p", { class: kind }, text));

export function table({ header, rows }) {
  const row = ([first, ...cells]) =>
    html("tr", {}, html("th", { scope: "row" }, first), ...cells.map((cell) => html("td", {}, cell)));
  const head = html("tr", {}, ...header.map((text) => html("th", { scope: "col" }, text)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows.map(row)));
}

/** A button that is truly disabled would lose the keyboard's focus. */
export const enable = (button, isEnabled) => button.setAttribute("aria-disabled", !isEnabled);

export function onClick(button, act) {
  button.addEventListener("click", () => button.getAttribute("aria-disabled") !== "true" && act());
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const rounded = (value, digits) => Number(value.toFixed(digits));

export const signed = (value, digits = 0) => `${rounded(value, digits).toFixed(digits)}`.replace("-", "−");
