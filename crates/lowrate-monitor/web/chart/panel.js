// A plot with its heading, its scale and its readout.

import { field, fill, h } from "../dom.js";
import { parseNumber, signed, significant, toStep } from "../number.js";
import { channels } from "../session.js";
import { format, formatSpan } from "../time.js";
import { nearest, timeOf } from "./canvas.js";
import { plot } from "./plot.js";

const FLAGS = ["partial", "interpolated", "extrapolated", "edge", "suspect"];
const PER = { second: "", minute: "", hourly: " per hour", daily: " per day" };

export class Panel {
  /** @type {import("./plot.js").Scales | undefined} */
  #scales;
  #fullScale = 1;
  #about = h("span", "about");
  #readout = h("span", "readout");
  #dot = h("i", { className: "dot", hidden: true });
  canvas = h("canvas", { role: "img" });

  /** @param {Trace} trace @param {number | undefined} fixed @param {(fullScale?: number) => void} onScale */
  constructor(trace, fixed, onScale) {
    this.trace = trace;
    const properties = {
      ariaLabel: `Full scale of ${trace.id}`,
      value: String(fixed ?? ""),
      placeholder: "auto",
    };
    const scale = field(properties, (text) => {
      const size = parseNumber(text) ?? 0;
      onScale(size > 0 ? size : undefined);
      return size > 0 || !text;
    });
    const heading = h(
      "header",
      "",
      h("b", "", trace.id),
      this.#about,
      this.#readout,
      h("label", "scale", "full scale", scale),
    );
    this.element = h("section", "panel", heading, h("div", "plot", this.canvas, this.#dot));
    this.canvas.ariaLabel = trace.id;
    /** The measured channel that a selection here would edit, if there is just one. */
    this.channel =
      channels.get(trace.id)?.inputs.length === 1 ? channels.get(trace.id)?.inputs[0] : undefined;
  }

  /** @param {import("./plot.js").Extent | undefined} extent @param {number} fullScale @param {import("./plot.js").Look} look */
  draw(extent, fullScale, look) {
    const { id, unit, bar, level } = this.trace;
    const { title, kind } = channels.get(id) ?? {};
    const what = title ?? (bar ? undefined : kind);
    fill(this.#about, [what, unit + (bar && level ? PER[level] : "")].filter(Boolean).join(", "));
    this.#fullScale = fullScale;
    this.#scales = plot(this.canvas, this.trace, extent, fullScale, look);
  }

  /** Reads out the value nearest to `time`. @param {number | undefined} time @param {number} pixel in seconds */
  point(time, pixel) {
    const { curve, before, bar, unit, marks } = this.trace;
    this.#dot.hidden = true;
    if (time === undefined || !this.#scales) return fill(this.#readout);
    const at = time - (bar ? (bar[0] + bar[1]) / 2 : 0);
    const reach = Math.max(curve.step / 2, 4 * pixel);
    const shown = (/** @type {number} */ value) =>
      `${bar ? significant(value, 5) : toStep(value, this.#fullScale / 1000)} ${unit}`;
    const index = nearest(curve, at, reach) ?? -1;
    const value = curve.values[index];
    const mark = marks.find(({ from, to }) => time >= from - 5 * pixel && time <= to + 5 * pixel);
    const remark = mark && h("span", "remark", describe(mark));
    if (typeof value !== "number") return fill(this.#readout, remark, h("span", "", "no value"));
    const when = timeOf(curve, index);
    const old = before?.values[nearest(before, when, curve.step / 2) ?? -1];
    const flags = FLAGS.filter((_, bit) => (curve.flags[index] ?? 0) & (1 << bit));
    fill(
      this.#readout,
      remark,
      flags.length > 0 && h("span", "", flags.join(", ")),
      typeof old === "number" && shown(old) !== shown(value) && h("span", "", `before ${shown(old)}`),
      h("span", "", format(when, curve.step)),
      h("b", "", shown(value)),
    );
    const [x, y] = [this.#scales.x(when), this.#scales.y(value)];
    this.#dot.hidden = Boolean(bar) || y < this.#scales.top || y > this.#scales.bottom;
    this.#dot.style.translate = `${x}px ${y}px`;
  }
}

/** @param {Mark} mark */
function describe(mark) {
  const amount = mark.amount === null ? "" : ` ${signed(mark.amount)} ${channels.get(mark.channel)?.unit}`;
  const what = mark.id === null ? "new constants" : `entry ${mark.id}, ${mark.kind}${amount}`;
  return `${mark.channel}: ${what}, ${formatSpan(mark)}${mark.note ? `: ${mark.note}` : ""}`;
}
