// One channel's tidal fit, beside its hourly values and the parts of its correction.

import { get, inTurn } from "../api.js";
import { Stack } from "../chart/stack.js";
import { fill, h, problem, select, table } from "../dom.js";
import { signed, significant } from "../number.js";
import { channels, observatory, record } from "../session.js";
import { DAY, formatSpan, spanOf } from "../time.js";
import { spanButtons, spanFields } from "./controls.js";
import { downloadButton } from "./download.js";

const USUAL_DAYS = 60;
/** How long the view must rest before it is fitted. */
const REST_MS = 250;
const LEFT_OUT = { constant: "it never varies", "too-few-values": "it has too few values" };

/** @param {string[]} cells */
function row(cells) {
  return h("tr", "", ...cells.map((cell) => h("td", "", cell)));
}

/** @param {TidalFit} fit */
function waves({ waves, unit, longitude, ...span }) {
  const rows = Object.entries(waves).map(([name, { amplitude, amplitude_error, phase, phase_error }]) =>
    row([
      name,
      `${significant(amplitude, 4)} ± ${significant(amplitude_error, 2)}`,
      `${phase.toFixed(1).replace("-", "−")} ± ${phase_error.toFixed(1)}`,
    ]),
  );
  return h(
    "section",
    "",
    h("h2", "", "Tidal fit"),
    h("p", "", formatSpan(spanOf(span))),
    table(["Wave", `Amplitude, ${unit}`, "Phase, °"], rows),
    h("p", "muted", `Phases are ${longitude === null ? "those at Greenwich" : "local"}. A lag is negative.`),
  );
}

/** @param {TidalFit} fit */
function responses({ responses }) {
  const lines = Object.entries(responses).map(([input, { unit, hours, step, left_out }]) => {
    const [first, last] = [signed(step[0] ?? 0), signed(step.at(-1) ?? 0)];
    const text = left_out
      ? `is left out: ${LEFT_OUT[left_out]}.`
      : `${first} ${unit} at once, and ${last} after ${hours.at(-1)} hours.`;
    return h("p", "", h("b", "", input), ` ${text}`);
  });
  return lines.length > 0 && h("section", "", h("h2", "", "Response to a step in each input"), ...lines);
}

/** @param {TidalFit} fit */
function scatter({ scatter: { before, after }, unit }) {
  return h(
    "section",
    "",
    h("h2", "", "Scatter of six-hour changes"),
    h(
      "p",
      "",
      `${significant(before, 3)} ${unit} before the fit, and ${significant(after, 3)} ${unit} after it.`,
    ),
    h("p", "muted", "This fit is of the span shown. The stored correction has a model for each month."),
  );
}

/** The channel that a route names; or else one of its group's, a corrected one if there is any. @param {import("../route.js").Route} route @param {Channel[]} choices */
function channelOf(route, choices) {
  const id = route.get("channel");
  const members = observatory.groups.find((group) => group.id === route.get("group"))?.channels;
  const near = choices.filter(({ id }) => members?.includes(id) ?? true);
  const channel = id === null ? (near.find(({ corrected }) => corrected) ?? near[0]) : channels.get(id);
  if (!channel)
    throw new Error(id === null ? "no channel here can have a tide" : `there is no channel “${id}”`);
  return channel;
}

/** @param {import("../route.js").Route} route @returns {View} */
export function tidesView(route) {
  const choices = observatory.channels.filter(({ kind, increment }) => kind !== "increment" && !increment);
  const { id, corrected } = channelOf(route, choices);
  const { from, to } = record();
  const stack = new Stack(route, { from: Math.max(from, to - USUAL_DAYS * DAY), to });
  const [message, side] = [h("div"), h("aside")];
  const shown = { channels: id, corrected, parts: true };

  const load = inTurn(async () => {
    try {
      const query = { channels: id, ...stack.span, width: Math.round(stack.width()), level: "hourly" };
      const [whole, parts] = await Promise.all([
        get("series", query),
        corrected && get("series", { ...query, ...shown }),
      ]);
      const renamed = parts ? parts.traces.map((trace) => ({ ...trace, id: `${id}.${trace.part}` })) : [];
      stack.setTraces([...whole.traces, ...renamed].map((trace) => ({ ...trace, plot: null })));
      fill(message);
    } catch (error) {
      stack.setTraces([]);
      fill(message, problem(error));
    }
  });
  const analyse = inTurn(async () => {
    try {
      const fit = await get("tides", { channel: id, ...stack.span });
      fill(side, waves(fit), responses(fit), scatter(fit));
    } catch (error) {
      fill(
        side,
        h("section", "", h("h2", "", "Tidal fit"), Object.assign(problem(error), { className: "warning" })),
      );
    }
  });
  let restTimer = 0;
  stack.onSpan.push(load, () => {
    clearTimeout(restTimer);
    restTimer = setTimeout(analyse, REST_MS);
  });

  const chooser = select(
    "Channel",
    choices.map(({ id }) => [id, id]),
    id,
    (channel) => route.go({ channel, group: null }),
  );
  const toolbar = h(
    "div",
    "toolbar",
    chooser,
    spanButtons(stack),
    spanFields(stack),
    downloadButton(stack, () => shown),
  );
  const refresh = () => {
    load();
    analyse();
  };
  return {
    element: h("div", "review", h("div", "charts", toolbar, message, stack.element), side),
    refresh,
    keys: stack.keys,
  };
}
