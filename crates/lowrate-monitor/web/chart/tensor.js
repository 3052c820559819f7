// The strain tensor through time, as crosses of its principal axes with north up.

import { roundStep, toStep } from "../number.js";
import { format, ticks } from "../time.js";
import { BLUE, dot, GRID, INK, label, line, FILLED, MUTED, nearest, prepare, RED, timeOf } from "./canvas.js";

/** As in `plot --tensor`. */
const EXTENSION = BLUE;
const CONTRACTION = "#d97b00";
const KEY_HEIGHT = 44;
const LABEL_HEIGHT = 22;

/**
 * One principal axis: its arrows point out for extension, and in for contraction.
 * @param {import("./canvas.js").Pen} pen @param {number} x @param {number} y @param {number} azimuth
 * @param {number} reach in pixels, negative for contraction
 */
function drawAxis(pen, x, y, azimuth, reach) {
  const [length, colour] = [Math.abs(reach), reach > 0 ? EXTENSION : CONTRACTION];
  for (const angle of [azimuth, azimuth + 180].map((degrees) => (degrees * Math.PI) / 180)) {
    const [east, south] = [Math.sin(angle), -Math.cos(angle)];
    line(pen, colour, [x, y, x + east * length, y + south * length], 1.8);
    const head = Math.min(7, 0.6 * length);
    const [tip, base] = reach > 0 ? [length + 1, length - head] : [length - head - 1, length];
    pen.fillStyle = colour;
    pen.beginPath();
    pen.moveTo(x + east * tip, y + south * tip);
    for (const side of [-0.55 * head, 0.55 * head])
      pen.lineTo(x + east * base - south * side, y + south * base + east * side);
    pen.fill();
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Trace[]} traces the greater and the lesser strain, which have values at the same times, and the azimuth
 * @param {Span} span
 * @param {number} marks about how many crosses to draw
 * @returns {(time: number) => [number, number] | undefined} where a time is drawn
 */
export function drawTensor(canvas, [greater, lesser, azimuth], span, marks) {
  const { pen, width, height } = prepare(canvas);
  if (!greater || !lesser || !azimuth || !greater.curve.rows.length) return () => undefined;
  const { curve } = greater;
  const [first, last] = [timeOf(curve, 0), timeOf(curve, curve.rows.length - 1)];
  const count = Math.min(marks, (span.to - span.from) / curve.step);
  const round = ticks(span, count)
    .map(({ time }) => time)
    .filter((time) => time > first && time < last);
  const valueAt = (/** @type {Trace} */ { curve }, /** @type {number} */ time) =>
    curve.values[nearest(curve, time, curve.step / 2) ?? -1];
  const times = [...round, last];
  const most =
    Math.max(
      ...times.flatMap((time) => [greater, lesser].map((trace) => Math.abs(valueAt(trace, time) ?? 0))),
    ) || 1;

  const room = height - KEY_HEIGHT;
  const sizeWith = (/** @type {number} */ columns) =>
    Math.min(width / columns, room / Math.ceil(times.length / columns));
  const columns = times
    .map((_, index) => index + 1)
    .reduce((best, columns) => (sizeWith(columns) >= sizeWith(best) ? columns : best));
  const [cellWidth, cellHeight] = [width / columns, room / Math.ceil(times.length / columns)];
  const radius = Math.max(4, Math.min(cellWidth - 12, cellHeight - LABEL_HEIGHT - 8) / 2);
  /** @returns {[number, number]} */
  const centre = (/** @type {number} */ index) => [
    ((index % columns) + 0.5) * cellWidth,
    (Math.floor(index / columns) + 0.5) * cellHeight - LABEL_HEIGHT / 2 + 4,
  ];
  times.forEach((time, index) => {
    const [[x, y], large, small] = [centre(index), valueAt(greater, time), valueAt(lesser, time)];
    const isFilled = (curve.flags[nearest(curve, time, curve.step / 2) ?? -1] ?? 0) & FILLED;
    line(pen, GRID, [x - radius, y, x + radius, y]);
    line(pen, GRID, [x, y - radius, x, y + radius]);
    const when = format(time, curve.step);
    label(
      pen,
      cellWidth < 125 && when.length > 10 ? when.slice(5) : when,
      x,
      y + radius + 11,
      "center",
      isFilled ? RED : MUTED,
    );
    if (typeof large !== "number" || typeof small !== "number") return label(pen, "no value", x, y, "center");
    const turn = valueAt(azimuth, time) ?? 0;
    drawAxis(pen, x, y, turn, (large / most) * radius);
    drawAxis(pen, x, y, turn + 90, (small / most) * radius);
    dot(pen, INK, x, y, 1.3);
  });

  // The key's strain is round, and its cross no wider than 120 pixels.
  const unit = roundStep((0.4 * most * Math.min(radius, 60, width / 16)) / radius);
  const [reach, y] = [(unit / most) * radius, height - KEY_HEIGHT / 2];
  [`extension of ${toStep(unit, unit)} ${greater.unit}`, "contraction"].forEach((text, index) => {
    const x = 24 + reach + index * (2 * reach + 170);
    drawAxis(pen, x, y, 90, index ? -reach : reach);
    label(pen, text, x + reach + 9, y, "left", INK);
  });
  label(pen, "↑ North", width - 12, 8, "right", INK);
  return (time) => {
    const next = times.findIndex((cross) => cross >= time);
    return next < 0
      ? undefined
      : centre(time - (times[next - 1] ?? -Infinity) < (times[next] ?? 0) - time ? next - 1 : next);
  };
}
