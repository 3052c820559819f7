// A plot with a heading and a readout for each of its traces, and its scale.

import { field, fill, h } from "../dom.js";
import { signed, significant, toStep } from "../number.js";
import { channels } from "../session.js";
import { DAY, format, formatSpan } from "../time.js";
import { nearest, timeOf } from "./canvas.js";
import { COLOURS, plot } from "./plot.js";
import { formatScale, parseScale } from "./scale.js";

const FLAGS = ["partial", "interpolated", "extrapolated", "edge", "suspect", "rejected", "provisional"];
const PARTS = {
  corrected: "corrected",
  tide: "the tide that is removed",
  response: "the response to its inputs",
};
const PER = { second: "", minute: "", hourly: " per hour", daily: " per day" };

export class Panel {
  /** @type {import("./plot.js").Scales | undefined} */
  #scales;
  /** @type {import("./scale.js").Axis | undefined} */
  #axis;
  #rows;
  #overflow = h("span", "overflow");
  canvas = h("canvas", { role: "img" });

  /**
   * @param {[Trace, ...Trace[]]} traces
   * @param {import("./scale.js").Fixed | undefined} fixed
   * @param {(fixed?: import("./scale.js").Fixed) => void} onScale
   */
  constructor(traces, fixed, onScale) {
    this.traces = traces;
    const { id } = traces[0];
    const properties = {
      ariaLabel: `Scale of ${id}`,
      title: "A height, such as 60, at which the line wraps; or limits, such as 990:1030",
      value: fixed ? formatScale(fixed) : "",
      placeholder: "auto",
    };
    const scale = field(properties, (text) => {
      onScale(parseScale(text));
      return !text || parseScale(text) !== undefined;
    });
    this.#rows = traces.map((trace, index) => {
      const [name, about, readout] = [h("b", "", trace.id), h("span", "about"), h("span", "readout")];
      if (traces.length > 1) name.style.color = COLOURS[index] ?? "";
      const controls = index ? [] : [this.#overflow, h("label", "scale", "scale", scale)];
      const dot = h("i", { className: "dot", hidden: true });
      return { header: h("header", "", name, about, readout, ...controls), about, readout, dot };
    });
    const area = h("div", "plot", this.canvas, ...this.#rows.map(({ dot }) => dot));
    this.element = h("section", "panel", ...this.#rows.map(({ header }) => header), area);
    this.element.style.setProperty("--traces", String(traces.length));
    this.canvas.ariaLabel = traces.map((trace) => trace.id).join(", ");
    const inputs = traces.length === 1 ? channels.get(id)?.inputs : undefined;
    /** The measured channel that a selection here would edit, if there is just one. */
    this.channel = inputs?.length === 1 ? inputs[0] : undefined;
  }

  /** @param {import("./scale.js").Axis | undefined} axis @param {import("./plot.js").Look} look @param {Level | undefined} usual the level of the stack */
  draw(axis, look, usual) {
    this.#rows.forEach(({ about }, index) => {
      const trace = this.traces[index] ?? this.traces[0];
      about.title = trace.is_score && index ? "" : describeTrace(trace, usual);
      fill(about, about.title);
    });
    const overflow = [axis?.wraps && "wraps at the edges", axis?.cutsOff && "goes off scale"];
    fill(this.#overflow, overflow.filter(Boolean).join(", and "));
    this.#axis = axis;
    this.#scales = plot(this.canvas, this.traces, axis, look);
  }

  /** Reads out the values nearest to `time`. @param {number | undefined} time @param {number} pixel in seconds */
  point(time, pixel) {
    this.#rows.forEach(({ readout, dot }, index) => {
      const { curve, before, bar, unit, stale, interval } = this.traces[index] ?? this.traces[0];
      const [axis, scales] = [this.#axis, this.#scales];
      dot.hidden = true;
      if (time === undefined || !axis || !scales) return fill(readout);
      const at = time - (bar ? (bar[0] + bar[1]) / 2 : 0);
      const found = nearest(curve, at, Math.max(curve.step / 2, bar ? 0 : interval / 2, 4 * pixel)) ?? -1;
      const value = curve.values[found];
      if (typeof value !== "number") return fill(readout, h("span", "", "no value"));
      const when = timeOf(curve, found);
      const isStale = stale.some(({ from, to }) => when >= from && when < to);
      // An old value may be in another unit.
      const shown = (/** @type {number} */ value) =>
        `${bar ? significant(value, 5) : toStep(value, axis.height / 1000)} ${isStale ? "(out of date)" : unit}`;
      const old = before?.values[nearest(before, when, curve.step / 2) ?? -1];
      const flags = FLAGS.filter((_, bit) => (curve.flags[found] ?? 0) & (1 << bit));
      fill(
        readout,
        flags.length > 0 && h("span", "", flags.join(", ")),
        typeof old === "number" && shown(old) !== shown(value) && h("span", "", `before ${shown(old)}`),
        h("span", "", format(when, curve.step)),
        h("b", "", shown(value)),
      );
      const turns = axis.wraps ? Math.floor((value - axis.low) / axis.height) : 0;
      const [x, y] = [scales.x(when), scales.y(value - turns * axis.height)];
      dot.hidden = Boolean(bar) || y < scales.top || y > scales.bottom;
      dot.style.translate = `${x}px ${y}px`;
    });
  }

  /** What its marks at `time` say. @param {number} time @param {number} pixel in seconds */
  marksAt(time, pixel) {
    const marks = this.traces.flatMap((trace) => trace.marks);
    const near = marks.filter(({ from, to }) => time >= from - 5 * pixel && time <= to + 5 * pixel);
    return [...new Set(near.map(describeMark))];
  }
}

/** @param {Trace} trace @param {Level | undefined} usual */
function describeTrace({ id, unit, bar, level, less, part, is_score, curve }, usual) {
  if (is_score) return "times the noise level; the dashed lines are levels 1, 2 and 3";
  const { title, kind } = channels.get(id) ?? {};
  const words = [
    part && PARTS[part],
    title ?? (bar ? undefined : kind),
    unit + (bar && level ? PER[level] : ""),
  ];
  if (!bar && level && level !== usual) words.push(`${level} values`);
  for (const doubt of ["provisional", "suspect"]) {
    if (curve.flags.some((flags) => flags & (1 << FLAGS.indexOf(doubt))))
      words.push(`some values are ${doubt}`);
  }
  if (less?.slope) words.push(`a trend of ${signed(less.slope * DAY)} ${unit} per day is removed`);
  else if (less) words.push(`${significant(less.value, 6)} ${unit} is subtracted`);
  return words.filter(Boolean).join(", ");
}

/** @param {Mark} mark */
function describeMark(mark) {
  const amount = mark.amount === null ? "" : ` ${signed(mark.amount)} ${channels.get(mark.channel)?.unit}`;
  const what = mark.id === null ? "new constants" : `entry ${mark.id}, ${mark.kind}${amount}`;
  return `${mark.channel}: ${what}, ${formatSpan(mark)}${mark.note ? `\n${mark.note}` : ""}`;
}
