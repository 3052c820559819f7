// A group, or any channels, as linked charts.

import { get, inTurn } from "../api.js";
import { Stack } from "../chart/stack.js";
import { button, field, fill, h, problem, select } from "../dom.js";
import { parseNumber } from "../number.js";
import { channels, inputsOf, lastWeek, observatory } from "../session.js";

import { levelChoice, spanButtons, spanFields, toggle } from "./controls.js";

/** @typedef {import("../route.js").Route} Route */

/** The group that a route names; the first, if it names nothing. @param {Route} route */
export function groupOf(route) {
  const id = route.get("group");
  if (id === null && route.get("channel") !== null) return undefined;
  const group = observatory.groups.find((group) => id === null || group.id === id);
  if (!group)
    throw new Error(id === null ? "the constants file has no channels" : `there is no group “${id}”`);
  return group;
}

export class Charts {
  #route;
  #level;
  #message = h("div");
  /** A checked edit to show in place of the stored values. @type {{ request: object, draft: Draft } | undefined} */
  preview;

  /** @param {Route} route @param {Span} usual @param {(group: Group) => void} openGroup */
  constructor(route, usual, openGroup) {
    this.#route = route;
    this.group = groupOf(route);
    this.ids = [...new Set([...(this.group?.channels ?? []), ...route.params.getAll("channel")])];
    this.stack = new Stack(route, usual);
    this.stack.onSpan.push(this.load);
    this.#level = levelChoice(route, this.load);

    const { groups } = observatory;
    const step = (/** @type {number} */ by) => {
      const next = groups.at((groups.findIndex((group) => group === this.group) + by) % groups.length);
      if (next) openGroup(next);
    };
    /** @type {[string, string][]} */
    const choices = groups.map(({ id, title }) => [id, title ? `${id}: ${title}` : id]);
    const chooser = select(
      "Group",
      this.group ? choices : [["", "No group"], ...choices],
      this.group?.id ?? "",
      (id) => groups.filter((group) => group.id === id).forEach(openGroup),
    );
    const previous = button("‹", () => step(-1), { title: "Previous group" });
    const next = button("›", () => step(1), { title: "Next group" });
    const unedited = toggle(route, "unedited", "Before edits", this.load);
    const when = [spanButtons(this.stack), spanFields(this.stack), this.#level.element];
    this.element = h(
      "div",
      "charts",
      h("div", "toolbar", h("span", "joined", previous, chooser, next), ...when),
      h("div", "toolbar minor", unedited, ...this.#options(), ...this.#added()),
      this.#message,
      this.stack.element,
      key(this.#level.shown),
    );
    this.keys = { ...this.stack.keys, "[": () => step(-1), "]": () => step(1), b: () => unedited.click() };
  }

  #options() {
    const [route, draw, inputs] = [this.#route, () => this.stack.draw(), inputsOf(this.ids)];
    const hasCounter = inputs.some((id) => channels.get(id)?.increment);
    const meters = [...observatory.tiltmeters, ...observatory.strainmeters];
    const turnable = meters.some((meter) => meter.channels.some((id) => inputs.includes(id)));
    const azimuth = field(
      { className: "short", value: route.get("azimuth") ?? "", placeholder: "none" },
      (text) => {
        const degrees = parseNumber(text);
        route.set({ azimuth: degrees === undefined ? null : String(degrees % 360) });
        this.load();
        return degrees !== undefined || !text;
      },
    );
    return [
      toggle(route, "no-made-up", "Made-up values", draw),
      toggle(route, "no-marks", "Marks", draw),
      toggle(route, "same-scale", "One scale a unit", draw),
      hasCounter && toggle(route, "daily-bars", "Daily bars", this.load),
      hasCounter && toggle(route, "readings", "Counter readings", this.load),
      turnable &&
        h("label", { className: "toggle", title: "Degrees clockwise from north" }, "Azimuth", azimuth),
    ];
  }

  /** The channels beyond the group's, and a field for one more. */
  #added() {
    const added = this.#route.params.getAll("channel");
    const input = field(
      { ariaLabel: "Add a channel", placeholder: "Add a channel", className: "add" },
      (id) => {
        if (channels.has(id)) this.#route.go({ group: this.group?.id, channel: [...added, id] });
        return channels.has(id) || !id;
      },
    );
    const list = h("datalist", { id: "channel-ids" });
    input.setAttribute("list", list.id);
    input.onfocus = () => fill(list, ...[...channels.keys()].map((value) => h("option", { value })));
    const remove = (/** @type {string} */ id) =>
      this.#route.go({ channel: added.filter((other) => other !== id) });
    return [
      input,
      list,
      ...added.map((id) => button(`${id} ×`, () => remove(id), { title: "Remove", className: "chip" })),
    ];
  }

  /** What stands for a channel: a counter is shown by its amounts, unless its readings matter. @param {string} id */
  #shown(id) {
    const increment = channels.get(id)?.increment;
    const readings = this.#route.get("readings") || this.stack.selection?.channel === id;
    return increment && !readings && !this.ids.includes(increment) ? increment : id;
  }

  load = inTurn(async () => {
    const [route, { stack, preview }] = [this.#route, this];
    stack.element.ariaBusy = "true";
    try {
      const chart = await get("series", {
        channels: this.ids.map((id) => this.#shown(id)),
        ...stack.span,
        width: Math.round(stack.width()),
        level: preview?.draft.level ?? route.get("level"),
        azimuth: route.get("azimuth"),
        daily_bars: Boolean(route.get("daily-bars")),
        unedited: Boolean(route.get("unedited")),
        draft: preview && JSON.stringify(preview.request),
      });
      stack.events = chart.events;
      stack.setTraces(chart.traces);
      this.#level.tell(chart.level);
      fill(this.#message, chart.remark && h("p", "banner", chart.remark));
    } catch (error) {
      // Curves of another span or version must not pass for these.
      stack.setTraces([]);
      fill(this.#message, preview === this.preview && problem(error));
    }
    stack.element.ariaBusy = "false";
  });
}

/** @param {HTMLElement} level */
function key(level) {
  const swatch = (/** @type {string} */ name, /** @type {string} */ text) =>
    h("span", "", h("i", name), text);
  const letter = (/** @type {string} */ letter, /** @type {string} */ text) =>
    h("span", "", h("b", "", letter), text);
  return h(
    "footer",
    "key",
    swatch("made-up", "made up"),
    swatch("before", "before edits"),
    swatch("missing", "missing"),
    swatch("event", "event"),
    swatch("suggested", "suggestion"),
    letter("C", "offset"),
    letter("V", "valve opened"),
    letter("N", "note"),
    letter("K", "new constants"),
    level,
  );
}

/** @param {Route} route @returns {View} */
export function chartsView(route) {
  const charts = new Charts(route, lastWeek(), (group) => route.go({ group: group.id, channel: null }));
  return { element: charts.element, refresh: charts.load, keys: charts.keys };
}
