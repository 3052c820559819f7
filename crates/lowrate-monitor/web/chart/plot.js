// One trace on one canvas.

import { valueTicks } from "../number.js";
import {
  BLUE,
  crisp,
  dot,
  FONT,
  FRAME,
  GRID,
  INK,
  label,
  line,
  MADE_UP,
  prepare,
  RED,
  timeOf,
} from "./canvas.js";

/** The margins of every plot of a stack, so that their times line up. */
export const LEFT = 76;
export const RIGHT = 18;
const TOP = 1;
const BOTTOM = 5;
/** Curves that would wrap around more often than this are cut off. */
const MOST_WRAPS = 40;
const PARTIAL = 1;

export const LETTERS = { offset: "C", "valve-open": "V", note: "N", epoch: "K", gap: "" };

/** @typedef {import("./canvas.js").Pen} Pen */
/** @typedef {{ low: number, high: number }} Extent */
/** @typedef {{ x(time: number): number, y(value: number): number, top: number, bottom: number }} Scales */
/** @typedef {Span & { colour: string, edge?: string }} Band */
/**
 * @typedef {object} Look
 * @property {Span} span
 * @property {number[]} times of the grid
 * @property {Band[]} bands
 * @property {boolean} marks
 * @property {boolean} madeUp whether made-up values are drawn
 */

/** The least and greatest value in view. @param {Trace} trace @param {Span} span @returns {Extent | undefined} */
export function extentOf({ curve, before, bar }, span) {
  const [early, late] = bar ?? [0, 0];
  for (const reach of [0, curve.step]) {
    let [low, high] = [Infinity, -Infinity];
    for (const part of before ? [curve, before] : [curve]) {
      part.values.forEach((value, index) => {
        const time = timeOf(part, index);
        if (value === null || time + late + reach < span.from || time + early - reach > span.to) return;
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      });
    }
    if (low <= high) return bar ? { low: Math.min(low, 0), high: high || 1 } : { low, high };
  }
  return undefined;
}

/** The height of an axis that shows `extent` with some room. @param {Extent} extent */
export function fittingHeight({ low, high }) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  return high - low > 1e-12 * size ? 1.16 * (high - low) : 0.002 * size || 1;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace} trace
 * @param {Extent | undefined} extent
 * @param {number} fullScale the height of the axis, in the trace's unit
 * @param {Look} look
 * @returns {Scales}
 */
export function plot(canvas, trace, extent, fullScale, look) {
  const { pen, width, height } = prepare(canvas);
  const [right, bottom, { from, to }] = [width - RIGHT, height - BOTTOM, look.span];
  const low = !extent ? 0 : trace.bar ? extent.low : (extent.low + extent.high - fullScale) / 2;
  /** @type {Scales} */
  const scales = {
    x: (time) => LEFT + ((time - from) / (to - from)) * (right - LEFT),
    y: (value) => bottom - ((value - low) / fullScale) * (bottom - TOP),
    top: TOP,
    bottom,
  };
  for (const x of look.times.map((time) => crisp(scales.x(time)))) line(pen, GRID, [x, TOP, x, bottom]);
  const fine = extent ? valueTicks(low, low + fullScale, Math.max(5, (bottom - TOP) / 34)) : [];
  const crowded = fine.length > 3 && (bottom - TOP) / fine.length < 14;
  for (const tick of crowded ? fine.filter(({ isEven }) => isEven) : fine) {
    const y = crisp(scales.y(tick.value));
    line(pen, GRID, [LEFT, y, right, y]);
    line(pen, FRAME, [LEFT - 4, y, LEFT, y]);
    const x = Math.max(LEFT - 7, pen.measureText(tick.label).width + 1);
    label(pen, tick.label, x, Math.max(5, y), "right");
  }

  pen.save();
  pen.beginPath();
  pen.rect(LEFT, TOP, right - LEFT, bottom - TOP);
  pen.clip();
  const filled = look.marks ? trace.marks.filter((mark) => mark.kind === "gap") : [];
  const bands = [
    ...filled.map(({ from, to }) => ({ from, to, colour: "#d9261c14" })),
    ...gapBands(trace),
    ...look.bands,
  ];
  for (const band of bands) drawBand(pen, band, scales);
  if (trace.bar) {
    if (trace.before) drawBars(pen, trace.before, trace.bar, scales, look, "#c3cad2");
    drawBars(pen, trace.curve, trace.bar, scales, look);
  } else if (extent) {
    const wraps = Math.min(MOST_WRAPS, Math.ceil((extent.high - low) / fullScale) - 1);
    for (let wrap = -wraps; wrap <= wraps; wrap++) {
      const shifted = { ...scales, y: (/** @type {number} */ value) => scales.y(value - wrap * fullScale) };
      if (trace.before) drawLine(pen, trace.before, trace.cycle, shifted, look, "#8b97a4");
      drawLine(pen, trace.curve, trace.cycle, shifted, look);
    }
  }
  if (look.marks) drawMarks(pen, trace.marks, scales);
  pen.restore();

  if (!extent) label(pen, "No values in this span", (LEFT + right) / 2, bottom / 2, "center");
  Object.assign(pen, { strokeStyle: FRAME, lineWidth: 1 });
  pen.strokeRect(crisp(LEFT), crisp(TOP), right - LEFT, bottom - TOP);
  return scales;
}

/** Shade where values are missing: there rain is unmeasured, not nil. @param {Trace} trace @returns {Band[]} */
function gapBands({ curve: { start, step, gaps }, bar }) {
  const shift = bar ? bar[0] : -step / 2;
  return gaps.map(([first, end]) => ({
    from: start + first * step + shift,
    to: start + end * step + shift,
    colour: "#5d6b7a24",
  }));
}

/** @param {Pen} pen @param {Band} band @param {Scales} scales */
function drawBand(pen, { from, to, colour, edge }, { x, top, bottom }) {
  const [left, right] = [Math.max(x(from), -10), Math.min(x(to), 1e5)];
  if (right < left) return;
  const width = Math.max(right - left, 2);
  pen.fillStyle = colour;
  pen.fillRect((left + right - width) / 2, top, width, bottom - top);
  if (edge) for (const side of [crisp(left), crisp(right)]) line(pen, edge, [side, top, side, bottom]);
}

/**
 * @param {Pen} pen @param {Curve} curve @param {number | null} cycle @param {Scales} scales @param {Look} look
 * @param {string} [colour] of all of it
 */
function drawLine(pen, curve, cycle, scales, look, colour) {
  const [measured, madeUp] = [new Path2D(), new Path2D()];
  const sparse = scales.x(curve.step) - scales.x(0) >= 7;
  const isMadeUp = (/** @type {number} */ index) => Boolean((curve.flags[index] ?? 0) & MADE_UP);
  const exists = (/** @type {number} */ index) =>
    typeof curve.values[index] === "number" && (look.madeUp || !isMadeUp(index));
  /** @type {[number, number, boolean][]} */
  const dots = [];
  let [lastPath, lastX, lastY] = [/** @type {Path2D | null} */ (null), 0, 0];
  curve.values.forEach((value, index) => {
    if (value === null || !exists(index)) return void (lastPath = null);
    const [x, y] = [scales.x(timeOf(curve, index)), scales.y(value)];
    const comesRound = cycle !== null && Math.abs(value - (curve.values[index - 1] ?? value)) > cycle / 2;
    if (comesRound) lastPath = null;
    else if (exists(index - 1)) {
      const path = isMadeUp(index) || isMadeUp(index - 1) ? madeUp : measured;
      if (path !== lastPath) path.moveTo(lastX, lastY);
      path.lineTo(x, y);
      lastPath = path;
    }
    // A repair shorter than a pixel would otherwise vanish.
    const beginsRepair = isMadeUp(index) && !isMadeUp(index - 1);
    if (sparse || beginsRepair || !(exists(index - 1) || exists(index + 1)))
      dots.push([x, y, isMadeUp(index)]);
    [lastX, lastY] = [x, y];
  });
  Object.assign(pen, { strokeStyle: colour ?? BLUE, lineWidth: 1.2 });
  pen.stroke(measured);
  Object.assign(pen, { strokeStyle: colour ?? RED, lineWidth: colour ? 1.2 : 1.7 });
  pen.stroke(madeUp);
  for (const [x, y, red] of dots) dot(pen, colour ?? (red ? RED : BLUE), x, y, 1.8);
}

/**
 * @param {Pen} pen @param {Curve} curve @param {[number, number]} sides @param {Scales} scales @param {Look} look
 * @param {string} [colour] of all of them
 */
function drawBars(pen, curve, [early, late], { x, y }, look, colour) {
  curve.values.forEach((value, index) => {
    const [time, flags] = [timeOf(curve, index), curve.flags[index] ?? 0];
    if (!value || (flags & MADE_UP && !look.madeUp)) return;
    const width = x(time + late) - x(time + early);
    pen.fillStyle = colour ?? (flags & MADE_UP ? RED : flags & PARTIAL ? "#9cc2e6" : "#3b82c4");
    pen.fillRect(
      x(time + early),
      y(0),
      Math.max(1, width - (width > 4 ? 1 : 0)),
      Math.min(-1, y(value) - y(0)),
    );
  });
}

/** A letter over an arrow, as in the paper. @param {Pen} pen @param {Mark[]} marks @param {Scales} scales */
function drawMarks(pen, marks, scales) {
  pen.font = `bold 11px ${FONT}`;
  let lastLetter = -Infinity;
  for (const mark of marks.filter((mark) => LETTERS[mark.kind]).sort((a, b) => a.from - b.from)) {
    const [x, tip] = [crisp(scales.x(mark.from)), scales.top + 24];
    line(pen, INK, [x, tip - 9, x, tip]);
    for (const side of [-3, 3]) line(pen, INK, [x + side, tip - 4, x, tip]);
    if (x - lastLetter < 9) continue;
    label(pen, LETTERS[mark.kind], x, scales.top + 9, "center", INK);
    lastLetter = x;
  }
}
