// Drawing. A trace has a `kind`, which is its class in the style, and `x` in degrees and `y` in dB.

import { clamp, signed, svg } from "./dom.js";

const MARGIN = { left: 36, right: 16, top: 34, bottom: 34 };
// About what a tick's label needs.
const TICK_PX = { across: 44, down: 28 };
const HANDLE_PX = 10;
// Far enough beyond the frame that a clipped trace keeps its slope.
const BEYOND_PX = 1000;

function ticks(low, high, pixels, leastPixels, steps) {
  const step = steps.find((each) => (pixels * each) / (high - low) >= leastPixels) ?? steps.at(-1);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

const pair = (point) => point.map((each) => each.toFixed(1)).join(" ");
const line = (points) => `M${points.map(pair).join("L")}`;
const dots = (points) => points.map((point) => `M${pair(point)}h0`).join("");
const label = (x, y, text, kind = "") => svg("text", { x, y, class: kind }, text);

function path(trace, points) {
  const node = svg("path", { class: `trace ${trace.kind}`, d: (trace.isDotted ? dots : line)(points) });
  node.classList.toggle("dotted", Boolean(trace.isDotted));
  node.classList.toggle("outdated", Boolean(trace.isOutdated));
  if (trace.colour) node.style.setProperty("--colour", trace.colour);
  return node;
}

/** Between pixels and values, both ways, on the level plot. */
export function scaleOf(node, { fromDeg, toDeg, floorDb, topDb }) {
  const [left, right] = [MARGIN.left, node.clientWidth - MARGIN.right];
  const [top, bottom] = [MARGIN.top, node.clientHeight - MARGIN.bottom];
  const [perDegree, perDb] = [(right - left) / (toDeg - fromDeg), (bottom - top) / (topDb - floorDb)];
  return {
    left,
    right,
    top,
    bottom,
    x: (angle) => left + (angle - fromDeg) * perDegree,
    y: (level) => clamp(top + (topDb - level) * perDb, -BEYOND_PX, BEYOND_PX),
    angle: (x) => clamp(fromDeg + (x - left) / perDegree, fromDeg, toDeg),
    level: (y) => clamp(topDb - (y - top) / perDb, floorDb, topDb),
  };
}

function graticule(scale, { fromDeg, toDeg, floorDb, topDb, isBackward }) {
  const { left, right, top, bottom } = scale;
  const angles = ticks(fromDeg, toDeg, right - left, TICK_PX.across, [1, 2, 5, 10, 15, 30, 45, 60, 90]);
  const levels = ticks(floorDb, topDb, bottom - top, TICK_PX.down, [5, 10, 20, 40]);
  const lines = [
    ...angles.map((angle) => `M${scale.x(angle)} ${top}V${bottom}`),
    ...[topDb, ...levels].map((level) => `M${left} ${scale.y(level)}H${right}`),
  ];
  const fromBroadside = (angle) => (isBackward ? -1 : 1) * (90 - Math.abs(angle));
  return [
    svg("path", { class: "grid", d: lines.join("") }),
    ...angles.map((angle) => label(scale.x(angle), bottom + 14, signed(angle))),
    ...angles.map((angle) => label(scale.x(angle), top - 6, signed(fromBroadside(angle)))),
    ...levels.map((level) => label(left - 5, scale.y(level) + 4, signed(level), "right")),
    label((left + right) / 2, bottom + 28, "angle from the axis, °"),
    label((left + right) / 2, top - 20, "from broadside, °"),
    label(6, top - 20, "dB", "left"),
  ];
}

/** With `data-null` and `data-part`, by which a drag knows what it has taken hold of. */
function sector(scale, [from, to, level], index) {
  const [left, right] = [scale.x(Math.min(from, to)), scale.x(Math.max(from, to))];
  const part = (name, kind, x, width) => {
    const box = { x, width, y: scale.top, height: Math.max(scale.y(level) - scale.top, 0) };
    return svg("rect", { class: kind, ...box, "data-null": index, "data-part": name });
  };
  return [
    part("whole", "sector", left, Math.max(right - left, 2)),
    part("low", "handle", left - HANDLE_PX, HANDLE_PX),
    part("high", "handle", right + 1, HANDLE_PX),
  ];
}

export function drawLevels(node, traces, nulls, axes) {
  const scale = scaleOf(node, axes);
  const { left, right, top, bottom } = scale;
  const drawn = traces.map((trace) => {
    const isInView = (n) => !(trace.x[n + 1] < axes.fromDeg || trace.x[n - 1] > axes.toDeg);
    const points = trace.x.flatMap((x, n) => (isInView(n) ? [[scale.x(x), scale.y(trace.y[n])]] : []));
    // What the mask forbids is shaded, up to the top.
    if (trace.kind === "mask") points.push([right + 1, top - 1], [left - 1, top - 1]);
    return path(trace, points);
  });
  const frame = svg("rect", { x: left, y: top, width: right - left, height: bottom - top });
  node.replaceChildren(
    ...graticule(scale, axes),
    svg("clipPath", { id: "frame" }, frame),
    svg("g", { "clip-path": "url(#frame)" }, ...nulls.flatMap((each, n) => sector(scale, each, n)), ...drawn),
  );
}

export function drawPolar(node, traces, nulls, { floorDb, topDb }) {
  const [x, y] = [node.clientWidth / 2, node.clientHeight / 2];
  const full = Math.min(x - 34, y - 18);
  const radius = (level) => (full * (clamp(level, floorDb, topDb) - floorDb)) / (topDb - floorDb);
  const at = (angle, r) => [x + r * Math.cos((angle * Math.PI) / 180), y - r * Math.sin((angle * Math.PI) / 180)];
  const levels = ticks(floorDb + 1, 0, radius(0), TICK_PX.down, [10, 20, 30, 60]);
  const spokes = Array.from({ length: 12 }, (_, n) => 30 * n - 150);
  const arc = (from, to, r) => Array.from({ length: 25 }, (_, n) => at(from + ((to - from) * n) / 24, r));
  const wedge = ([from, to, level]) => `${line([...arc(from, to, full), ...arc(to, from, radius(level))])}Z`;
  const rim = `M${x - full} ${y}a${full} ${full} 0 0 1 ${2 * full} 0a${full} ${full} 0 0 1 ${-2 * full} 0`;
  const drawn = traces.map((trace) => {
    const shape = path(
      trace,
      trace.x.map((angle, n) => at(angle, radius(trace.y[n]))),
    );
    if (trace.kind === "mask") shape.setAttribute("d", shape.getAttribute("d") + rim);
    return shape;
  });
  const named = spokes.filter((angle) => full > 110 || angle % 90 === 0);
  node.replaceChildren(
    ...levels.map((level) => svg("circle", { class: "grid", cx: x, cy: y, r: radius(level) })),
    svg("path", { class: "grid", d: rim + spokes.map((angle) => line([[x, y], at(angle, full)])).join("") }),
    ...nulls.map((each) => svg("path", { class: "sector", d: wedge(each), "pointer-events": "none" })),
    ...drawn,
    ...named.map((angle) => {
      const [across, down] = at(angle, full + (Math.abs(angle) === 90 ? 9 : 17));
      return label(across, down + 4, `${signed(angle)}°`);
    }),
    ...levels.map((level) => label(x + 3, y + radius(level) - 3, signed(level), "left")),
  );
}

/** The last of the readings' levels, on a scale of their own. */
export function drawStrip(node, levelsDb, count) {
  if (!levelsDb.length) {
    node.replaceChildren();
    return;
  }
  node.replaceChildren(label(4, 12, `${count} readings, last ${signed(levelsDb.at(-1), 1)} dB`, "left"));
  const [high, spanDb] = [Math.max(...levelsDb), 50];
  const points = levelsDb.map((level, n) => [
    4 + ((node.clientWidth - 8) * n) / levelsDb.length,
    20 + (node.clientHeight - 24) * Math.min((high - level) / spanDb, 1),
  ]);
  node.append(path({ kind: "readings", isDotted: true }, points));
}
