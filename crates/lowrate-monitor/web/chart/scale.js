// The vertical scale of a plot.

import { parseNumber } from "../number.js";

/** Curves that would wrap around more often than this are cut off. */
export const MOST_WRAPS = 40;

/** @typedef {{ low: number, high: number }} Extent */
/** A scale that the operator has fixed: by its height, or by its limits. @typedef {{ height: number } | Extent} Fixed */
/**
 * @typedef {object} Axis
 * @property {number} low the value at the bottom
 * @property {number} height
 * @property {boolean} wraps whether lines leave at one edge and come back at the other
 * @property {boolean} cutsOff whether some values are out of sight
 */

/** Reads "60" or "990:1030", as `plot --scale` does. @param {string} text @returns {Fixed | undefined} */
export function parseScale(text) {
  const [low = NaN, high = NaN, ...more] = text.split(":").map((part) => parseNumber(part) ?? NaN);
  if (!text.includes(":")) return low > 0 ? { height: low } : undefined;
  return low < high && Number.isFinite(high - low) && !more.length ? { low, high } : undefined;
}

/** @param {Fixed} fixed */
export function formatScale(fixed) {
  return "height" in fixed ? String(fixed.height) : `${fixed.low}:${fixed.high}`;
}

/** The values of a trace within `margin` seconds of `span`. @param {Trace} trace @param {Span} span */
function valuesIn({ curve, before, bar }, span, margin = 0) {
  const [early, late] = bar ?? [0, 0];
  return (before ? [curve, before] : [curve]).flatMap(({ start, step, rows, values }) =>
    values.flatMap((value, index) => {
      const time = start + (rows[index] ?? NaN) * step;
      return value === null || time + late + margin < span.from || time + early - margin > span.to
        ? []
        : value;
    }),
  );
}

/** The least and greatest value in view. @param {Trace[]} traces @param {Span} span @returns {Extent | undefined} */
export function extentOf(traces, span) {
  let [low, high] = [Infinity, -Infinity];
  for (const trace of traces) {
    const within = valuesIn(trace, span);
    // A view between two samples still has the line that joins them.
    const margin = Math.max(trace.curve.step, trace.interval);
    for (const value of within.length > 1 ? within : valuesIn(trace, span, margin)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) return undefined;
  // A quiet score must look small beside the 1 at which an anomaly begins.
  if (traces[0]?.is_score) return { low: 0, high: Math.max(high, 1.2) };
  return traces[0]?.bar ? { low: Math.min(low, 0), high: high || 1 } : { low, high };
}

/** The height of an axis that shows `extent` with some room. @param {Extent} extent */
export function fittingHeight({ low, high }) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  return high - low > 1e-12 * size ? 1.16 * (high - low) : 0.002 * size || 1;
}

/** @param {Trace[]} traces @param {Span} span @param {Extent} extent @param {Fixed} fixed @returns {Axis} */
export function axisOf(traces, span, extent, fixed) {
  if (!("height" in fixed)) {
    const cutsOff = extent.low < fixed.low || extent.high > fixed.high;
    return { low: fixed.low, height: fixed.high - fixed.low, wraps: false, cutsOff };
  }
  const { height } = fixed;
  const fits = extent.high - extent.low <= height;
  if (traces[0]?.bar) return { low: extent.low, height, wraps: false, cutsOff: !fits };
  if (fits) return { low: (extent.low + extent.high - height) / 2, height, wraps: false, cutsOff: false };
  // Around the median, so that one spike does not put the edge in the middle of the record.
  const values = traces.flatMap((trace) => valuesIn(trace, span)).sort((a, b) => a - b);
  const middle = values[values.length >> 1] ?? extent.low;
  const cutsOff = Math.max(extent.high - middle, middle - extent.low) > (MOST_WRAPS + 0.5) * height;
  return { low: middle - height / 2, height, wraps: true, cutsOff };
}
