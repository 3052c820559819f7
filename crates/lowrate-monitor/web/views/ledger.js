// The ledger, newest first.

import { get, inTurn } from "../api.js";
import { button, fill, h, problem, table } from "../dom.js";
import { plural, signed } from "../number.js";
import { link, spanSettings } from "../route.js";
import { enter, undoLast } from "../entering.js";
import { channels, observatory } from "../session.js";
import { format, formatSpan, parse, spanOf, STEP, zoneName } from "../time.js";
import { pager, skipped } from "./controls.js";

/** @param {Entry} entry */
function what({ kind, amount, amount_now, side, channel, cancels }) {
  if (cancels) return `undo of ${cancels}`;
  if (amount === null) return kind;
  const now = typeof amount_now === "number" ? `, now ${signed(amount_now)}` : "";
  const earlier = side === "before" ? ", earlier side" : "";
  return `${kind} ${signed(amount)}${now} ${channels.get(channel)?.unit ?? ""}${earlier}`;
}

/** Its range, as a link to the charts there. @param {Entry} entry */
function range(entry) {
  const span = spanOf(entry);
  if (entry.kind === "explanation")
    return h("a", { href: link("anomalies", { id: entry.suggestion }) }, formatSpan(span));
  if (entry.kind === "review" && span.from === span.to) return `up to ${formatSpan(span)}`;
  if (entry.kind === "review" || !channels.has(entry.channel)) return formatSpan(span);
  const margin = Math.max(180 * STEP[entry.level ?? "minute"], span.to - span.from);
  const group = observatory.groups.find((group) => group.channels.includes(entry.channel));
  const shown = group ? { group: group.id } : { channel: entry.channel };
  const around = spanSettings({ from: span.from - margin, to: span.to + margin });
  return h(
    "a",
    { href: link("review", { ...shown, ...around, level: entry.level, unedited: "1" }) },
    formatSpan(span),
  );
}

/** @param {Entry} entry */
function undoing({ id, cancels, undone_by }) {
  if (undone_by) return h("small", "fate", `undone by ${undone_by}`);
  if (cancels || observatory.writes === "refused") return null;
  return Object.assign(
    button("Undo", () => enter({ kind: "undo", id }), { className: "plain" }),
    { ariaLabel: `Undo entry ${id}` },
  );
}

/** Undoes all that were entered at once with it. @param {Entry} entry */
function undoingAll({ batch, undone_by }) {
  if (!batch || batch.in_force < 2 || undone_by || observatory.writes === "refused") return null;
  const { first, last, in_force } = batch;
  const title = `Entries ${first} to ${last} were entered at once`;
  return button(`Undo all ${in_force}`, () => enter({ kind: "undo-all", first, last }), {
    className: "plain",
    title,
  });
}

/** An entry in brief. @param {Entry} entry */
export function entryCard(entry) {
  const heading = h("b", "", `${entry.id} · ${entry.channel}`);
  const className = entry.undone_by ? "card undone" : "card";
  return h(
    "div",
    { className, title: entry.note ?? "" },
    heading,
    h("span", "what", what(entry)),
    h("small", "", range(entry)),
    undoing(entry),
  );
}

/** How its amount or its fill was found, and what it covers. @param {Entry} entry */
function how({ method, level, count, on_samples, keep }) {
  const noun = on_samples && level === "minute" ? "sample" : `${level} value`;
  const words = [method === "none" ? "no fill" : method, count !== null && plural(count, noun)];
  return [...words, keep && "kept afterwards"].filter(Boolean).join(", ");
}

/** @param {Entry} entry */
function row(entry) {
  const { id, channel, proposed_by, author, note, entered } = entry;
  const origin = proposed_by === "rule" ? ", from a suggestion" : "";
  return h(
    "tr",
    entry.undone_by ? "undone" : "",
    h("td", "", String(id)),
    h("td", "", h("b", "", channel)),
    h("td", "", h("span", "what", what(entry)), h("small", "", how(entry))),
    h("td", "", range(entry)),
    h("td", "", author, h("small", "", format(parse(entered)) + origin)),
    h("td", "prose", note),
    h("td", "", h("span", "set", undoing(entry), undoingAll(entry))),
  );
}

/** @param {import("../route.js").Route} route @returns {View} */
export function ledgerView(route) {
  const body = h("div", "box ledger");
  const headings = ["Entry", "Channel", "Kind", `Range, ${zoneName()}`, "Entered by", "Note", ""];
  const refresh = inTurn(async () => {
    try {
      const page = await get("ledger", { search: route.get("search"), skip: skipped(route) });
      const none = route.get("search")
        ? "No entry matches."
        : "The ledger is empty. You can make entries in the tab Review.";
      fill(
        body,
        page.total ? table(headings, page.entries.map(row)) : h("p", "muted", none),
        pager(route, page, "Entries"),
      );
    } catch (error) {
      fill(body, problem(error));
    }
  });
  const search = h("input", {
    type: "search",
    ariaLabel: "Search",
    placeholder: "Channel, kind, author or note",
    value: route.get("search") ?? "",
  });
  search.oninput = () => {
    route.set({ search: search.value || null, skip: null });
    refresh();
  };
  return { element: h("div", "page", h("h1", "", "Ledger", search), body), refresh, keys: { u: undoLast } };
}
