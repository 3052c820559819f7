// The tilt vector or the strain tensor, beside its curves. The span of the curves is the span of the picture.

import { get, inTurn } from "../api.js";
import { timeOf } from "../chart/canvas.js";
import { Stack } from "../chart/stack.js";
import { drawTensor } from "../chart/tensor.js";
import { drawVector } from "../chart/vector.js";
import { fill, h, problem, select } from "../dom.js";
import { channels, inputsOf, lastWeek, observatory } from "../session.js";
import { format } from "../time.js";
import { levelChoice, spanButtons, spanFields, toggle } from "./controls.js";
import { downloadButton } from "./download.js";

/** @type {[string, string][]} */
const MARKS = [
  ["", "Time marks: some"],
  ["few", "Time marks: few"],
  ["many", "Time marks: many"],
];

/** The meter that a route names, or else one of its group's. @param {import("../route.js").Route} route @param {Meter[]} meters */
function meterOf(route, meters) {
  const id = route.get("meter");
  const inputs = inputsOf(
    observatory.groups.find((group) => group.id === route.get("group"))?.channels ?? [],
  );
  const ofGroup = meters.find((meter) => meter.channels.some((channel) => inputs.includes(channel)));
  const meter = id === null ? (ofGroup ?? meters[0]) : meters.find((meter) => meter.id === id);
  if (!meter)
    throw new Error(
      id === null ? "the observatory has no such instrument" : `there is no instrument “${id}”`,
    );
  return meter;
}

/** @param {import("../route.js").Route} route @returns {View} */
export function shapeView(route) {
  const kind = route.view === "vector" ? "vector" : "tensor";
  const meters = kind === "vector" ? observatory.tiltmeters : observatory.strainmeters;
  const meter = meterOf(route, meters);
  const canCorrect = meter.channels.every((id) => channels.get(id)?.corrected);
  const corrected = () => canCorrect && Boolean(route.get("corrected"));
  const stack = new Stack(route, lastWeek());
  const [canvas, caption] = [h("canvas", { role: "img", ariaLabel: `${meter.id} ${kind}` }), h("figcaption")];
  const ring = h("i", { className: "ring", hidden: true });
  /** @type {{ traces: Trace[], span: Span }} */
  let shown = { traces: [], span: stack.span };

  const draw = () => {
    const density = route.get("marks") === "few" ? 0.4 : route.get("marks") === "many" ? 2.2 : 1;
    const place =
      kind === "vector"
        ? drawVector(canvas, shown.traces, shown.span, 12 * density)
        : drawTensor(canvas, shown.traces, shown.span, 30 * density);
    stack.onPoint = (time) => {
      const point = time === undefined ? undefined : place(time);
      ring.hidden = !point;
      if (point) ring.style.translate = `${point[0]}px ${point[1]}px`;
    };
  };
  const refresh = inTurn(async () => {
    const { span } = stack;
    try {
      const answer = await get(kind, {
        meter: meter.id,
        ...span,
        level: route.get("level"),
        corrected: corrected(),
      });
      const { curve } = answer.traces[0];
      const what = kind === "vector" ? "Tilt" : "Principal strains";
      const since = curve.rows.length
        ? `${what}${corrected() ? ", corrected," : ""} relative to ${format(timeOf(curve, 0), curve.step)}`
        : "No values in this span";
      shown = { traces: answer.traces, span };
      const stale = answer.traces[0].stale.length > 0 && h("span", "caution", "Some values are out of date.");
      const colours = kind === "vector" && h("span", "muted", "Green is early, and violet is late.");
      fill(caption, h("b", "", meter.id), since, colours, stale);
    } catch (error) {
      shown = { traces: [], span };
      fill(caption, problem(error));
    }
    stack.setTraces(shown.traces);
    level.tell(stack);
    draw();
  });
  stack.onSpan.push(refresh);
  new ResizeObserver(draw).observe(canvas);

  const level = levelChoice(route, refresh);
  const toolbar = h(
    "div",
    "toolbar",
    select(
      "Instrument",
      meters.map(({ id }) => [id, id]),
      meter.id,
      (meter) => route.go({ meter, group: null }),
    ),
    spanButtons(stack),
    spanFields(stack),
    select("Time marks", MARKS, route.get("marks") ?? "", (marks) => {
      route.set({ marks: marks || null });
      draw();
    }),
    level.element,
    canCorrect && toggle(route, "corrected", "Corrected", refresh),
    downloadButton(stack, () => ({ figure: kind, channels: meter.id, corrected: corrected() })),
    level.shown,
  );
  const figure = h("figure", "", caption, h("div", "plot", canvas, ring));
  return {
    element: h("div", "charts", toolbar, h("div", "shape", figure, stack.element)),
    refresh,
    keys: stack.keys,
  };
}
