// The weekly review: a group's charts, with its suggestions and its part of the ledger.

import { get, inTurn } from "../api.js";
import { button, field, fill, h, problem, toast } from "../dom.js";
import { signed } from "../number.js";
import { link } from "../route.js";
import {
  channels,
  endOf,
  enter,
  inputsOf,
  isReviewed,
  lastWeek,
  observatory,
  reviewedUntil,
  undoLast,
} from "../session.js";
import { ceil, DAY, formatExact, formatSpan, spanOf, STEP } from "../time.js";
import { Charts, groupOf } from "./charts.js";
import { Editor } from "./editor.js";
import { entryCard } from "./ledger.js";

/** @typedef {import("../route.js").Route} Route */

/** A backlog is reviewed in parts of this length, over which minute values are shown. */
const LONGEST_PERIOD = 31 * DAY;
/** The values shown on each side of an edit. */
const BESIDE = 75;
const RECENT_ENTRIES = 8;

/** From where a group's last review ended, or else the last week. @param {Group | undefined} group @returns {Span} */
function periodOf(group) {
  if (!group) return lastWeek();
  const from = isReviewed(group) ? undefined : reviewedUntil(group);
  return from === undefined ? lastWeek(endOf(group)) : partFrom(from, group);
}

/** @param {number} from @param {Group} group @returns {Span} */
function partFrom(from, group) {
  return { from, to: Math.min(from + LONGEST_PERIOD, endOf(group)) };
}

/** @param {Suggestion} suggestion @returns {Draft} */
function draftOf(suggestion) {
  const { kind, channel, level, fill } = suggestion;
  return { kind, channel, level, ...spanOf(suggestion), fill: fill ?? undefined, suggestion };
}

/** @param {Group} group */
function openGroup(group) {
  location.hash = link("review", { group: group.id });
}

class Review {
  #status = h("section", "status");
  #list = h("section", { className: "suggestions", ariaLabel: "Suggestions" });
  #entries = h("section", { ariaLabel: "Recent entries" });
  /** `undefined` until they are found. @type {Suggestion[] | undefined} */
  #suggestions;
  /** The suggestion last opened, from which the keys step on. @type {Suggestion | undefined} */
  #current;

  /** @param {Route} route */
  constructor(route) {
    /** What is being reviewed. It holds still when new data arrive, as those have not been looked at. */
    this.period = periodOf(groupOf(route));
    this.searched = this.period;
    this.charts = new Charts(route, this.period, openGroup);
    this.editor = new Editor(this.charts, (entered) => this.#decided(entered));
    this.charts.stack.onSelect = (panel, span, isAdjustment) => this.#select(panel, span, isAdjustment);
    const author = field(
      { value: localStorage.getItem("author") ?? "", placeholder: "the server's login", maxLength: 100 },
      (name) => {
        localStorage.setItem("author", name);
        return true;
      },
    );
    const signature = h("label", "author", "Entries in the name of", author);
    const side = h("aside", "", this.#status, this.editor.element, this.#list, this.#entries, signature);
    this.element = h("div", "review", this.charts.element, side);
    this.keys = {
      ...this.charts.keys,
      j: () => this.#step(1),
      k: () => this.#step(-1),
      o: () => this.editor.setKind("offset"),
      g: () => this.editor.setKind("gap"),
      a: () => this.editor.accept(),
      d: () => this.editor.dismiss(),
      u: undoLast,
      r: () => this.#markReviewed(),
      Escape: () => (this.editor.draft ? this.editor.leave() : this.charts.stack.show(this.period, true)),
    };
  }

  refresh() {
    if (this.editor.draft) this.editor.check();
    else this.charts.load();
    this.#drawStatus();
    this.#search();
    this.#loadEntries();
  }

  #drawStatus() {
    const [{ group }, { groups }] = [this.charts, observatory];
    if (!group) return fill(this.#status, h("h2", "", "Channels"), h("p", "muted", formatSpan(this.period)));
    const until = reviewedUntil(group);
    const done = (until ?? -Infinity) >= this.period.to;
    const disabled = done || observatory.writes === "refused";
    fill(
      this.#status,
      h("h2", "", group.id, h("small", "", `group ${groups.indexOf(group) + 1} of ${groups.length}`)),
      h("p", "", formatSpan(this.period)),
      group.configured
        ? h(
            "div",
            "set",
            button("Mark reviewed", () => this.#markReviewed(), { key: "r", disabled }),
            h(
              "span",
              done ? "good" : "muted",
              until === undefined ? "never reviewed" : `done to ${formatExact(until)}`,
            ),
          )
        : h(
            "p",
            "muted",
            "To record reviews of these channels, give them a [[group]] in the constants file.",
          ),
    );
  }

  async #markReviewed() {
    const { group } = this.charts;
    if (!group?.configured || this.editor.draft) return;
    const done = (reviewedUntil(group) ?? -Infinity) >= this.period.to;
    if (!done && !(await enter({ kind: "review", group: group.id, until: this.period.to }))) return;
    if (!this.element.isConnected) return;
    if (this.period.to < endOf(group)) {
      this.period = this.searched = partFrom(this.period.to, group);
      this.#suggestions = undefined;
      this.charts.stack.show(this.period, true);
      return this.refresh();
    }
    const { groups } = observatory;
    const onward = [...groups.slice(groups.indexOf(group) + 1), ...groups.slice(0, groups.indexOf(group))];
    const next = onward.find((other) => other.configured && !isReviewed(other));
    if (next) openGroup(next);
    else location.hash = link("overview");
  }

  #search = inTurn(async () => {
    if (!this.#suggestions) this.#drawList();
    try {
      const found = await get("suggestions", { channels: this.charts.ids, ...this.searched });
      // In order of time, as one cause often strikes several channels. An offset stays before the gap that needs it.
      this.#suggestions = found.sort((a, b) => spanOf(a).to - spanOf(b).to);
      this.charts.stack.suggested = found.map((suggestion) => ({
        channel: suggestion.channel,
        ...spanOf(suggestion),
      }));
      this.charts.stack.draw();
      this.#drawList();
    } catch (error) {
      this.#drawList(problem(error));
    }
  });

  /** @param {HTMLElement} [instead] */
  #drawList(instead) {
    const item = (/** @type {Suggestion} */ suggestion) => {
      const { id, channel, kind, cause, amount } = suggestion;
      const what =
        amount === null ? `${kind}, ${cause}` : `${kind} ${signed(amount)} ${channels.get(channel)?.unit}`;
      const onclick = () => this.#open(draftOf(suggestion));
      const ariaCurrent = this.editor.draft && id === this.#current?.id ? "true" : null;
      const when = h("small", "", formatSpan(spanOf(suggestion)));
      return h(
        "button",
        { className: "card", onclick, ariaCurrent },
        h("b", "", channel),
        h("span", "", what),
        when,
      );
    };
    const searchHere = () => {
      [this.searched, this.#suggestions] = [this.charts.stack.span, undefined];
      this.#search();
    };
    const none = this.#suggestions ? "None. Drag over a jump or a bad span to mend it." : "Searching…";
    fill(
      this.#list,
      h(
        "h2",
        "",
        "Suggestions",
        h("small", "", h("kbd", "", "j"), h("kbd", "", "k")),
        button("Search the view", searchHere, { className: "plain" }),
      ),
      this.searched !== this.period && h("p", "muted", formatSpan(this.searched)),
      ...(instead
        ? [instead]
        : this.#suggestions?.length
          ? this.#suggestions.map(item)
          : [h("p", "muted", none)]),
    );
  }

  #loadEntries = inTurn(async () => {
    const { ids, group } = this.charts;
    const heading = h(
      "h2",
      "",
      "Ledger",
      h("a", { href: link("ledger"), className: "plain" }, "All entries"),
    );
    try {
      const { entries } = await get("ledger", { names: [...inputsOf(ids), ...(group ? [group.id] : [])] });
      const cards = entries.slice(0, RECENT_ENTRIES).map(entryCard);
      fill(
        this.#entries,
        heading,
        ...cards,
        !cards.length && h("p", "muted", "No entries for these channels."),
      );
    } catch (error) {
      fill(this.#entries, heading, problem(error));
    }
  });

  /** @param {number} by */
  #step(by) {
    const all = this.#suggestions ?? [];
    const index = all.findIndex(({ id }) => id === this.#current?.id);
    const next = index < 0 ? all.at(by > 0 ? 0 : -1) : all[index + by];
    if (next) return this.#open(draftOf(next));
    this.#current = undefined;
    this.editor.leave();
    this.charts.stack.show(this.searched);
  }

  /** Opens a draft, and zooms to where its values can be told apart. @param {Draft} draft @param {Node} [hint] */
  #open(draft, hint) {
    const margin = Math.max(BESIDE * STEP[draft.level], 1.5 * (draft.to - draft.from));
    const { from, to } = this.charts.stack.span;
    const isFirst = !this.editor.draft;
    this.#current = draft.suggestion;
    this.editor.open(draft, hint);
    if (to - from > 4 * margin || draft.from < from || draft.to > to) {
      this.charts.stack.show({ from: draft.from - margin, to: draft.to + margin }, isFirst);
    }
    this.#drawList();
    this.editor.element.scrollIntoView({ block: "nearest" });
  }

  /** The view stays, to show the result. @param {boolean} entered */
  #decided(entered) {
    const all = this.#suggestions ?? [];
    const index = all.findIndex(({ id }) => id === this.#current?.id);
    if (entered && index >= 0) {
      all.splice(index, 1);
      this.#current = all[index - 1];
    }
    this.#drawList();
    this.charts.load();
  }

  /** @param {import("../chart/panel.js").Panel} panel @param {Span} span @param {boolean} isAdjustment */
  async #select({ channel, trace }, span, isAdjustment) {
    if (!channel) {
      const inputs = channels.get(trace.id)?.inputs.join(", ") ?? "its components";
      return toast(`${trace.id} is derived. Mend what it is made from: ${inputs}.`);
    }
    const isCounter = Boolean(channels.get(channel)?.increment);
    const seen = isCounter || !trace.level || trace.level === "second" ? "minute" : trace.level;
    const level = (isAdjustment && this.editor.draft?.level) || seen;
    // An edge that is dragged goes to the nearest value; a new selection takes the values within it.
    const snap = (/** @type {number} */ time) =>
      ceil(time - (isAdjustment ? STEP[level] / 2 : 0), STEP[level]);
    const range = { from: snap(span.from), to: snap(span.to) };
    if (isAdjustment) return this.editor.adjust(range);

    const limit = observatory.extrapolated[{ minute: 0, hourly: 1, daily: 2 }[level]] ?? 0;
    const isBrief = range.to - range.from <= limit * STEP[level];
    /** @type {Draft} */
    const own = { kind: isBrief && !isCounter ? "offset" : "gap", channel, level, ...range };
    // Over a week's chart no hand can pick out three minutes, so a jump or a hole that was found there is taken.
    const query = { channels: [channel], from: Math.floor(span.from), to: Math.ceil(span.to) };
    const found = isBrief && level === "minute" ? [] : await get("suggestions", query).catch(() => []);
    const jumps = found.filter(({ kind }) => kind === "offset");
    const [only, another] = jumps.length ? jumps : found.filter(({ cause }) => cause === "missing");
    if (!only || another) return this.#open(own);
    const keep = button("Use my selection", () => this.#open(own), { className: "plain" });
    this.#open(
      draftOf(only),
      h("p", "muted", `Fitted to the ${jumps.length ? "jump" : "hole"} found there. `, keep),
    );
  }
}

/** @param {Route} route @returns {View} */
export function reviewView(route) {
  return new Review(route);
}
