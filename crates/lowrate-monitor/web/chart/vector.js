// The path of the tilt vector, seen from above with north up.

import { roundStep, toStep } from "../number.js";
import { ticks } from "../time.js";
import {
  crisp,
  dot,
  FRAME,
  GRID,
  INK,
  label,
  line,
  FILLED,
  nearest,
  prepare,
  RED,
  timeOf,
} from "./canvas.js";

const MARGIN = { left: 76, right: 24, top: 22, bottom: 48 };

/** From green for the start to violet for the end, leaving red for filled values. @param {number} share */
function shade(share) {
  return `hsl(${125 + 150 * share} 62% ${44 - 12 * share}%)`;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace[]} traces north and east, which have values at the same times
 * @param {Span} span
 * @param {number} marks about how many times to mark
 * @returns {(time: number) => [number, number] | undefined} where a time is drawn
 */
export function drawVector(canvas, [north, east], span, marks) {
  const { pen, width, height } = prepare(canvas);
  if (!north || !east || !north.curve.rows.length) return () => undefined;
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const fit = (/** @type {Trace} */ { curve }) => {
    const low = curve.values.reduce((/** @type {number} */ low, value) => Math.min(low, value ?? 0), 0);
    const high = curve.values.reduce((/** @type {number} */ high, value) => Math.max(high, value ?? 0), 0);
    return { middle: (low + high) / 2, size: high - low };
  };
  const [across, up] = [fit(east), fit(north)];
  // One scale for both axes, so that directions are true.
  const pixel = 1.2 * Math.max(across.size / (right - left), up.size / (bottom - top)) || 0.01;
  const x = (/** @type {number} */ value) => (left + right) / 2 + (value - across.middle) / pixel;
  const y = (/** @type {number} */ value) => (top + bottom) / 2 - (value - up.middle) / pixel;

  const step = roundStep(70 * pixel);
  for (let n = Math.ceil((across.middle - (pixel * (right - left)) / 2) / step); x(n * step) <= right; n++) {
    line(pen, n ? GRID : FRAME, [crisp(x(n * step)), top, crisp(x(n * step)), bottom]);
    label(pen, toStep(n * step, step), x(n * step), bottom + 12, "center");
  }
  for (let n = Math.ceil((up.middle - (pixel * (bottom - top)) / 2) / step); y(n * step) >= top; n++) {
    line(pen, n ? GRID : FRAME, [left, crisp(y(n * step)), right, crisp(y(n * step))]);
    label(pen, toStep(n * step, step), left - 7, y(n * step), "right");
  }
  Object.assign(pen, { strokeStyle: FRAME, lineWidth: 1 });
  pen.strokeRect(crisp(left), crisp(top), right - left, bottom - top);
  label(pen, `East, ${east.unit} →`, right, bottom + 30, "right", INK);
  label(pen, `↑ North, ${north.unit}`, left, top - 10, "left", INK);

  /** @returns {[number, number] | undefined} */
  const place = (/** @type {number} */ index) => {
    const [e, n] = [east.curve.values[index], north.curve.values[index]];
    return typeof e === "number" && typeof n === "number" ? [x(e), y(n)] : undefined;
  };
  const { curve } = north;
  const [first, last] = [timeOf(curve, 0), timeOf(curve, curve.rows.length - 1)];
  pen.lineCap = "round";
  const flagsAt = (/** @type {number} */ index) => (curve.flags[index] ?? 0) | (east.curve.flags[index] ?? 0);
  curve.rows.forEach((_, index) => {
    const [from, to] = [place(index - 1), place(index)];
    const isFilled = (flagsAt(index) | flagsAt(index - 1)) & FILLED;
    const colour = isFilled ? RED : shade((timeOf(curve, index) - first) / (last - first || 1));
    if (from && to) line(pen, colour, [...from, ...to], 1.5);
    else if (to) dot(pen, colour, ...to, 1.2);
  });

  const at = (/** @type {number} */ time) => place(nearest(curve, time, curve.step / 2) ?? -1);
  const named = [
    { time: first, text: "start" },
    { time: last, text: "end" },
    ...ticks(span, marks).map(({ time, name }) => ({ time, text: name })),
  ];
  /** @type {[number, number][]} */
  const written = [];
  for (const { time, text } of named) {
    const point = at(time);
    if (!point) continue;
    dot(pen, INK, ...point, 3.5);
    dot(pen, "#fff", ...point, 2.2);
    if (written.some(([x, y]) => Math.abs(x - point[0]) < 70 && Math.abs(y - point[1]) < 13)) continue;
    const toLeft = point[0] + 8 + pen.measureText(text).width > right;
    label(pen, text, point[0] + (toLeft ? -7 : 7), point[1] - 7, toLeft ? "right" : "left", INK);
    written.push(point);
  }
  return at;
}
