// The catalogue of events, and one event's record.

import { get, inTurn } from "../api.js";
import { Stack } from "../chart/stack.js";
import { button, fill, h, problem, select, table } from "../dom.js";
import { someOf } from "../number.js";
import { link, spanSettings } from "../route.js";
import { inputsOf, observatory, record } from "../session.js";
import { DAY, duration, format, zoneName } from "../time.js";
import { pager, skipped, spanFields, toggle } from "./controls.js";

/** @typedef {import("../route.js").Route} Route */

const LISTED_CHANNELS = 8;
/** The channels of a record that are shown together, where no group has them. */
const PART = 10;

/** @param {RecordedEvent} event */
export function eventLink(event) {
  return h("a", { href: link("events", { id: event.id }) }, format(event.trigger, 1));
}

/** @param {RecordedEvent} event */
export function lengthOf(event) {
  return duration(event.end - event.start) + (event.open ? ", still open" : "");
}

/** @param {RecordedEvent} event */
function row(event) {
  const { peak_points, origin, rate, voting_channels: voters } = event;
  const cells = [eventLink(event), lengthOf(event), peak_points?.toString(), origin, `${rate} Hz`];
  return h(
    "tr",
    "",
    ...cells.map((cell) => h("td", "", cell)),
    h("td", "prose", someOf(voters, LISTED_CHANNELS)),
  );
}

/** @param {Route} route @returns {View} */
export function eventsView(route) {
  const body = h("div", "box events");
  const headings = [
    `Trigger, ${zoneName()}`,
    "Length",
    "Peak points",
    "Origin",
    "Rate",
    "Channels that detected it",
  ];
  const refresh = inTurn(async () => {
    try {
      const page = await get("events", { skip: skipped(route) });
      const none = h(
        "p",
        "muted",
        "There are no events. To detect events, give channels the key “points” in the constants file.",
      );
      fill(body, page.total ? table(headings, page.events.map(row)) : none, pager(route, page, "Events"));
    } catch (error) {
      fill(body, problem(error));
    }
  });
  return { element: h("div", "page", h("h1", "", "Events"), body), refresh };
}

/** The sets of a record's channels that can be shown, by name. @param {string[]} recorded */
function setsOf(recorded) {
  const left = new Set(recorded);
  /** @type {Map<string, string[]>} */
  const sets = new Map();
  for (const group of observatory.groups) {
    const held = inputsOf(group.channels).filter((id) => recorded.includes(id));
    if (held.length) sets.set(group.id, held);
    held.forEach((id) => left.delete(id));
  }
  for (let rest = [...left]; rest.length; rest = rest.slice(PART)) {
    sets.set(`${rest[0]} to ${rest.slice(0, PART).at(-1)}`, rest.slice(0, PART));
  }
  return sets;
}

/** @param {Route} route @returns {View} */
export function recordView(route) {
  const [toolbar, message, id] = [h("div", "toolbar"), h("div"), route.get("id")];
  const stack = new Stack(route, record());
  /** @type {Map<string, string[]> | undefined} */
  let sets;

  /** @param {Answers["event"]} shown */
  const begin = ({ event, channels }) => {
    stack.whole = () => ({ from: event.start, to: event.end });
    stack.span = route.span() ? stack.span : stack.whole();
    const sets = setsOf(channels);
    /** @type {[string, string][]} */
    const choices = [
      ["", "Leading channels"],
      ...[...sets.keys()].map((name) => /** @type {[string, string]} */ ([name, name])),
    ];
    const around = spanSettings({ from: event.start - DAY, to: event.end + DAY });
    fill(
      toolbar,
      h("h1", "", `Event of ${format(event.trigger, 1)}`),
      h("span", "muted", `${lengthOf(event)} at ${event.rate} Hz`),
      select("Channels", choices, route.get("group") ?? "", (group) => route.go({ group: group || null })),
      spanFields(stack),
      button("Whole record", stack.keys[0]),
      toggle(route, "same-scale", "Same scale per unit", () => stack.draw()),
      event.origin === "trigger" && h("a", { href: link("charts", around) }, "Show the days around it"),
    );
    return sets;
  };
  const refresh = inTurn(async () => {
    try {
      sets ??= begin(await get("event", { id, channels: [] }));
      const channels = sets.get(route.get("group") ?? "");
      stack.setTraces(
        (await get("event", { id, channels, ...stack.span, width: Math.round(stack.width()) })).traces,
      );
      fill(message);
    } catch (error) {
      stack.setTraces([]);
      fill(message, problem(error));
    }
  });
  stack.onSpan.push(refresh);
  return { element: h("div", "charts", toolbar, message, stack.element), refresh, keys: stack.keys };
}
