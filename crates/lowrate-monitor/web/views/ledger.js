// The ledger, newest first.

import { get, inTurn } from "../api.js";
import { button, fill, h, problem, table } from "../dom.js";
import { signed } from "../number.js";
import { link, spanSettings } from "../route.js";
import { channels, enter, observatory, undoLast } from "../session.js";
import { format, formatSpan, parse, spanOf, STEP, zoneName } from "../time.js";
import { pager, skipped } from "./controls.js";

/** @param {Entry} entry */
function what({ kind, amount, channel, cancels }) {
  if (cancels) return `undo of ${cancels}`;
  return amount === null ? kind : `${kind} ${signed(amount)} ${channels.get(channel)?.unit ?? ""}`;
}

/** Its range, as a link to the charts there. @param {Entry} entry */
function range(entry) {
  const span = spanOf(entry);
  if (entry.kind === "review") return `up to ${formatSpan(span)}`;
  if (!channels.has(entry.channel)) return formatSpan(span);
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

/** An entry in brief. @param {Entry} entry */
export function entryCard(entry) {
  const heading = h("b", "", `${entry.id} · ${entry.channel}`);
  const className = entry.undone_by ? "card undone" : "card";
  return h(
    "div",
    { className, title: entry.note ?? "" },
    heading,
    h("span", "", what(entry)),
    h("small", "", range(entry)),
    undoing(entry),
  );
}

/** @param {Entry} entry */
function row(entry) {
  const { id, channel, level, count, method, proposed_by, author, note, entered } = entry;
  const cells = [
    String(id),
    h("b", "", channel),
    what(entry),
    range(entry),
    level,
    count?.toString(),
    method,
    proposed_by,
    author,
  ];
  return h(
    "tr",
    entry.undone_by ? "undone" : "",
    ...cells.map((cell) => h("td", "", cell)),
    h("td", "", format(parse(entered))),
    h("td", "prose", note),
    h("td", "", undoing(entry)),
  );
}

/** @param {import("../route.js").Route} route @returns {View} */
export function ledgerView(route) {
  const body = h("div", "box");
  const headings = [
    "Entry",
    "Channel",
    "Kind",
    `Range, ${zoneName()}`,
    "Level",
    "Values",
    "Method",
    "Proposer",
    "Author",
    "Entered",
    "Note",
    "",
  ];
  const refresh = inTurn(async () => {
    try {
      const page = await get("ledger", { search: route.get("search"), skip: skipped(route) });
      const none = route.get("search")
        ? "No entry matches."
        : "The ledger is empty. Entries are made in the review.";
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
