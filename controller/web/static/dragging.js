// Placing and moving nulls with a pointer.

import { clamp, rounded } from "./dom.js";

// A shorter drag is a click.
const LEAST_PX = 4;
const HIGHEST_NULL_DB = -10;

/** `state()` gives the plot's `scale` and the `nulls`. `change(nulls, isHandOn)` takes the new ones. */
export function enableDragging(node, state, change) {
  let drag = null;

  function place(event, scale) {
    const box = node.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left - node.clientLeft, event.clientY - box.top - node.clientTop];
    return { x, y, angle: scale.angle(x), level: scale.level(y) };
  }

  function moved(now) {
    const { start, part, index, nulls, scale } = drag;
    const [low, high, level] = part ? nulls[index] : [];
    const shift = clamp(now.angle - start.angle, (low < 0 ? -180 : Math.min(scale.angle(0), 0)) - low, 180 - high);
    const [from, to, levelDb] = {
      new: [start.angle, now.angle, now.level],
      whole: [low + shift, high + shift, level + now.level - start.level],
      low: [now.angle, high, level],
      high: [low, now.angle, level],
    }[part ?? "new"];
    const ends = [Math.min(from, to), Math.max(from, to)].map((angle) => rounded(angle, 1));
    const sector = [...ends, Math.min(Math.round(levelDb), HIGHEST_NULL_DB)];
    return part ? nulls.with(index, sector) : [...nulls, sector];
  }

  node.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    // The scale is the one at the start, since a deeper null lowers the plot's floor.
    const { scale, nulls } = state();
    const { part, null: index } = event.target.dataset;
    drag = { start: place(event, scale), part, index: Number(index), nulls, scale, last: null };
    node.setPointerCapture(event.pointerId);
  });

  node.addEventListener("pointermove", (event) => {
    if (!drag) return;
    const now = place(event, drag.scale);
    const reach = Math.hypot(now.x - drag.start.x, drag.part ? now.y - drag.start.y : 0);
    if (!drag.last && reach < LEAST_PX) return;
    drag.last = moved(now);
    change(drag.last, true);
  });

  function finish(nulls) {
    const hasMoved = drag?.last;
    drag = null;
    if (hasMoved) change(nulls, false);
  }

  node.addEventListener("pointerup", () => finish(drag?.last));
  // The browser has taken the touch for a scroll.
  node.addEventListener("pointercancel", () => finish(drag?.nulls));
}
