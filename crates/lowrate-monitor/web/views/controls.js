// The controls that several views have.

import { DOT_ROOM } from "../chart/plot.js";
import { button, field, fill, h, select } from "../dom.js";
import { DAY, formatExact, HOUR, parse, STEP, YEAR } from "../time.js";

/** @typedef {import("../route.js").Route} Route */
/** @typedef {import("../chart/stack.js").Stack} Stack */

/** @type {[string, number][]} */
const LENGTHS = [
  ["Hour", HOUR],
  ["Day", DAY],
  ["Week", 7 * DAY],
  ["Month", 31 * DAY],
  ["Year", YEAR],
];

/** The two ends of a span. @param {Pick<Stack, "span" | "show" | "onSpan">} stack */
export function spanFields(stack) {
  const end = (/** @type {"from" | "to"} */ side, /** @type {string} */ ariaLabel) => {
    const input = field({ className: "time", ariaLabel, title: "2024-03-01 or 2024-03-01 12:30" }, (text) => {
      const [time, length] = [parse(text, side === "to"), stack.span.to - stack.span.from];
      const span = { ...stack.span, [side]: time };
      // An end that passes the other takes it along.
      const moved = side === "from" ? { from: time, to: time + length } : { from: time - length, to: time };
      if (!Number.isNaN(time)) stack.show(span.from < span.to ? span : moved, true);
      return !Number.isNaN(time);
    });
    const update = () => Object.assign(input, { value: formatExact(stack.span[side]), ariaInvalid: null });
    stack.onSpan.push(update);
    return update();
  };
  return h("span", "set", end("from", "From"), "to", end("to", "To"));
}

/** @param {Pick<Stack, "span" | "show">} stack @param {number} pages */
export function turnPage(stack, pages) {
  const { from, to } = stack.span;
  stack.show({ from: from + pages * (to - from), to: to + pages * (to - from) }, true);
}

/** Pages through time, and sets usual lengths. @param {Stack} stack */
export function spanButtons(stack) {
  const around = (/** @type {number} */ length) => {
    const [{ from, to }, whole] = [stack.span, stack.whole()];
    // A view of the newest values stays on them.
    const end = to >= whole.to ? whole.to : Math.min((from + to + length) / 2, whole.to);
    stack.show({ from: end - length, to: end }, true);
  };
  return h(
    "span",
    "joined",
    button("‹", () => turnPage(stack, -1), { title: "Earlier" }),
    ...LENGTHS.map(([name, length]) => button(name, () => around(length))),
    button("All", () => stack.show(stack.whole(), true)),
    button("›", () => turnPage(stack, 1), { title: "Later" }),
  );
}

/** The choice of level. `tell` says in `shown` which values a stack has, and what they may hide. @param {Route} route @param {() => void} changed */
export function levelChoice(route, changed) {
  /** @type {[string, string][]} */
  const choices = [
    ["", "Level: auto"],
    ["second", "Seconds"],
    ["minute", "Minutes"],
    ["hourly", "Hourly"],
    ["daily", "Daily"],
  ];
  const element = select("Level", choices, route.get("level") ?? "", (level) => {
    route.set({ level: level || null });
    changed();
  });
  const shown = h("span", "levels");
  const tell = (/** @type {Stack} */ stack) => {
    const [level, wanted] = [stack.level(), route.get("level")];
    if (!level) return fill(shown);
    const text = level === "second" ? "seconds, without edits" : `${level} values`;
    const lines = stack.traces.filter((trace) => !trace.bar && !trace.is_score && trace.level === level);
    const hasDots =
      level === "minute" &&
      lines.some(({ interval }) => interval > Math.max(STEP.minute, DOT_ROOM * stack.pixel()));
    const losesSpikes = STEP[level] >= HOUR && lines.some(({ interval }) => interval < STEP[level]);
    const advice = lines.some(({ part }) => part)
      ? "Corrected values are hourly or daily."
      : "Zoom in, or choose a finer level.";
    const caution = `A spike shorter than ${level === "daily" ? "a day" : "an hour"} may not show. ${advice}`;
    fill(
      shown,
      h("span", "level", wanted && wanted !== level ? `${text}, not ${wanted}` : text),
      hasDots && h("span", "muted", "Dots are the real samples of a slow channel."),
      losesSpikes && h("span", "caution", caution),
    );
  };
  return { element, shown, tell };
}

/** A setting of the route that is on or off. @param {Route} route @param {string} name @param {string} text @param {() => void} changed */
export function toggle(route, name, text, changed) {
  // Those named "no-..." are on unless the URL says otherwise.
  const usual = name.startsWith("no-");
  const box = h("input", { type: "checkbox", checked: Boolean(route.get(name)) !== usual });
  box.onchange = () => {
    route.set({ [name]: box.checked === usual ? null : "1" });
    changed();
  };
  return h("label", "toggle", box, text);
}

/** @param {Route} route @param {{ total: number, size: number }} page @param {string} noun */
export function pager(route, { total, size }, noun) {
  const skip = skipped(route);
  const turn = (/** @type {string} */ text, /** @type {number} */ to) =>
    button(text, () => route.go({ skip: to > 0 ? String(to) : null }), {
      disabled: to <= -size || to >= total,
    });
  if (total <= size && !skip) return null;
  const shown = `${noun} ${Math.min(skip + 1, total)} to ${Math.min(skip + size, total)} of ${total}`;
  return h("p", "set", turn("‹ Newer", skip - size), shown, turn("Older ›", skip + size));
}

/** @param {Route} route */
export function skipped(route) {
  return Math.max(0, parseInt(route.get("skip") ?? "") || 0);
}
