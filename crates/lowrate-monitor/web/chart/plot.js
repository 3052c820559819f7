// The traces of one plot, on one canvas.

import { roundStep, toStep, valueTicks } from "../number.js";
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
  FILLED,
  MUTED,
  prepare,
  RED,
  timeOf,
} from "./canvas.js";
import { MOST_WRAPS } from "./scale.js";

/** The margins of every plot of a stack, so that their times line up. */
export const LEFT = 76;
export const RIGHT = 18;
const TOP = 1;
const BOTTOM = 5;
const PARTIAL = 1;
const INTERPOLATED = 2;
/** Samples get dots when they lie this many pixels apart. */
export const DOT_ROOM = 7;
const AMBER = "#b97400";

/** Of the lines that share a plot. Red is left to filled values, and grey to those before edits. */
export const COLOURS = [BLUE, "#d97b00", "#00835f", "#8e44ad", INK, "#17a2b8"];

/** The scores from which an anomaly has the level 1, 2 and 3. */
const LEVEL_SCORES = [1, 1.5, 2];

const LETTERS = { offset: "C", drift: "D", "valve-open": "V", note: "N", epoch: "K", gap: "" };

/** @typedef {import("./canvas.js").Pen} Pen */
/** @typedef {import("./scale.js").Axis} Axis */
/** @typedef {{ x(time: number): number, y(value: number): number, top: number, bottom: number }} Scales */
/** @typedef {Span & { colour: string, edge?: string }} Band */
/**
 * @typedef {object} Look
 * @property {Span} span
 * @property {number[]} times of the grid
 * @property {Band[]} bands
 * @property {boolean} marks
 * @property {boolean} showsFilled whether filled values are drawn
 */

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace[]} traces
 * @param {Axis | undefined} axis none if there is no value
 * @param {Look} look
 * @returns {Scales}
 */
export function plot(canvas, traces, axis, look) {
  const { pen, width, height } = prepare(canvas);
  const [right, bottom, { from, to }] = [width - RIGHT, height - BOTTOM, look.span];
  /** @type {Scales} */
  const scales = {
    x: (time) => LEFT + ((time - from) / (to - from)) * (right - LEFT),
    y: (value) => bottom - ((value - (axis?.low ?? 0)) / (axis?.height ?? 1)) * (bottom - TOP),
    top: TOP,
    bottom,
  };
  for (const x of look.times.map((time) => crisp(scales.x(time)))) line(pen, GRID, [x, TOP, x, bottom]);
  // Beside a line that wraps, an axis would give false values.
  if (axis?.wraps) drawScaleBar(pen, axis, scales);
  else if (axis) drawAxis(pen, axis, scales, right);

  pen.save();
  pen.beginPath();
  pen.rect(LEFT, TOP, right - LEFT, bottom - TOP);
  pen.clip();
  const marks = look.marks ? traces.flatMap((trace) => trace.marks) : [];
  const bands = [
    ...marks.filter(({ kind }) => kind === "gap").map(({ from, to }) => ({ from, to, colour: "#d9261c14" })),
    ...traces.flatMap(gapBands),
    ...look.bands,
  ];
  for (const band of bands) drawBand(pen, band, scales);
  for (const span of traces[0]?.stale ?? []) drawStale(pen, span, scales, right);
  if (traces[0]?.is_score && axis && !axis.wraps) drawLevels(pen, scales, right);
  const turns = axis?.wraps ? MOST_WRAPS : 0;
  traces.forEach(({ curve, before, bar, cycle }, index) => {
    if (bar) {
      if (before) drawBars(pen, before, bar, scales, look, "#c3cad2");
      return drawBars(pen, curve, bar, scales, look);
    }
    if (before) drawLine(pen, before, cycle, scales, look, { measured: "#8b97a4", filled: "#8b97a4", turns });
    drawLine(pen, curve, cycle, scales, look, { measured: COLOURS[index] ?? BLUE, filled: RED, turns });
  });
  drawMarks(pen, marks, scales);
  pen.restore();

  if (!axis) label(pen, "No values in this span", (LEFT + right) / 2, bottom / 2, "center");
  Object.assign(pen, { strokeStyle: FRAME, lineWidth: 1 });
  pen.strokeRect(crisp(LEFT), crisp(TOP), right - LEFT, bottom - TOP);
  return scales;
}

/** @param {Pen} pen @param {Axis} axis @param {Scales} scales @param {number} right */
function drawAxis(pen, { low, height }, scales, right) {
  const pixels = scales.bottom - scales.top;
  const fine = valueTicks(low, low + height, Math.max(5, pixels / 34));
  const crowded = fine.length > 3 && pixels / fine.length < 14;
  for (const tick of crowded ? fine.filter(({ isEven }) => isEven) : fine) {
    const y = crisp(scales.y(tick.value));
    line(pen, GRID, [LEFT, y, right, y]);
    line(pen, FRAME, [LEFT - 4, y, LEFT, y]);
    const x = Math.max(LEFT - 7, pen.measureText(tick.label).width + 1);
    label(pen, tick.label, x, Math.max(5, y), "right");
  }
}

/** A bar of a round length, left of the plot. @param {Pen} pen @param {Axis} axis @param {Scales} scales */
function drawScaleBar(pen, { height }, { top, bottom }) {
  const length = roundStep(0.32 * height);
  const [x, y, half] = [crisp(LEFT - 10), (top + bottom) / 2, ((length / height) * (bottom - top)) / 2];
  line(pen, INK, [x, y - half, x, y + half]);
  for (const end of [crisp(y - half), crisp(y + half)]) line(pen, INK, [x - 3, end, x + 3, end]);
  label(pen, toStep(length, length), x - 7, y, "right", INK);
}

/** @param {Pen} pen @param {Scales} scales @param {number} right */
function drawLevels(pen, { y }, right) {
  pen.setLineDash([4, 4]);
  for (const score of LEVEL_SCORES) line(pen, MUTED, [LEFT, crisp(y(score)), right, crisp(y(score))]);
  pen.setLineDash([]);
}

/** Hatching, where the stored values are not those that a run would make. @param {Pen} pen @param {Span} span @param {Scales} scales @param {number} edge */
function drawStale(pen, { from, to }, { x, top, bottom }, edge) {
  const left = Math.max(x(from), LEFT);
  const right = Math.min(Math.max(x(to), x(from) + 3), edge);
  if (right <= left) return;
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  pen.fillStyle = "#ffc94d33";
  pen.fill();
  for (let start = left - (left % 12) - bottom; start < right; start += 12) {
    line(pen, `${AMBER}55`, [start, bottom, start + bottom, 0]);
  }
  pen.restore();
  if (right - left > 90) label(pen, "out of date", left + 6, bottom - 9, "left", AMBER);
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
 * @param {{ measured: string, filled: string, turns: number }} style its colours, and how often it may wrap
 */
function drawLine(pen, curve, cycle, scales, look, style) {
  const [measured, filled] = [new Path2D(), new Path2D()];
  const isFilled = (/** @type {number} */ index) => Boolean((curve.flags[index] ?? 0) & FILLED);
  const exists = (/** @type {number} */ index) =>
    typeof curve.values[index] === "number" && (look.showsFilled || !isFilled(index));
  const dotted = dottedSamples(curve, scales);
  const sparse = scales.x(curve.step) - scales.x(0) >= DOT_ROOM;
  /** @type {[number, number, boolean][]} */
  const dots = [];
  let [lastPath, lastX, lastY] = [/** @type {Path2D | null} */ (null), 0, 0];
  let [highest, lowest] = [scales.top, scales.bottom];
  curve.values.forEach((value, index) => {
    if (value === null || !exists(index)) return void (lastPath = null);
    const [x, y] = [scales.x(timeOf(curve, index)), scales.y(value)];
    const comesRound = cycle !== null && Math.abs(value - (curve.values[index - 1] ?? value)) > cycle / 2;
    if (comesRound) lastPath = null;
    else if (exists(index - 1)) {
      const path = isFilled(index) || isFilled(index - 1) ? filled : measured;
      if (path !== lastPath) path.moveTo(lastX, lastY);
      path.lineTo(x, y);
      lastPath = path;
    }
    // A repair shorter than a pixel would otherwise vanish.
    const showsRepair = isFilled(index) && (sparse || !isFilled(index - 1));
    if (dotted.has(index) || showsRepair || !(exists(index - 1) || exists(index + 1)))
      dots.push([x, y, isFilled(index)]);
    [lastX, lastY, highest, lowest] = [x, y, Math.min(highest, y), Math.max(lowest, y)];
  });
  const height = scales.bottom - scales.top;
  const turns = (/** @type {number} */ beyond) => Math.min(style.turns, Math.ceil(beyond / height));
  for (let turn = -turns(lowest - scales.bottom); turn <= turns(scales.top - highest); turn++) {
    pen.save();
    pen.translate(0, turn * height);
    Object.assign(pen, { strokeStyle: style.measured, lineWidth: 1.2 });
    pen.stroke(measured);
    Object.assign(pen, { strokeStyle: style.filled, lineWidth: style.filled === RED ? 1.7 : 1.2 });
    pen.stroke(filled);
    for (const [x, y, red] of dots) dot(pen, red ? style.filled : style.measured, x, y, 2.2);
    pen.restore();
  }
}

/** The points that are real samples, and lie far enough from the next ones for a dot. @param {Curve} curve @param {Scales} scales */
function dottedSamples(curve, scales) {
  const samples = [...curve.values.keys()].filter(
    (index) => curve.values[index] !== null && !((curve.flags[index] ?? 0) & INTERPOLATED),
  );
  const places = samples.map((index) => scales.x(timeOf(curve, index)));
  const isApart = (/** @type {number} */ nth, /** @type {number} */ other) =>
    Math.abs((places[nth] ?? 0) - (places[other] ?? Infinity)) >= DOT_ROOM;
  return new Set(samples.filter((_, nth) => isApart(nth, nth - 1) && isApart(nth, nth + 1)));
}

/**
 * @param {Pen} pen @param {Curve} curve @param {[number, number]} sides @param {Scales} scales @param {Look} look
 * @param {string} [colour] of all of them
 */
function drawBars(pen, curve, [early, late], { x, y }, look, colour) {
  curve.values.forEach((value, index) => {
    const [time, flags] = [timeOf(curve, index), curve.flags[index] ?? 0];
    if (!value || (flags & FILLED && !look.showsFilled)) return;
    const width = x(time + late) - x(time + early);
    pen.fillStyle = colour ?? (flags & FILLED ? RED : flags & PARTIAL ? "#9cc2e6" : "#3b82c4");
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
