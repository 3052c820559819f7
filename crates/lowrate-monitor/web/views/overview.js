// The state of the observatory: what needs a look comes first.

import { get, inTurn } from "../api.js";
import { fill, h, problem, table } from "../dom.js";
import { percent, plural, significant } from "../number.js";
import { link } from "../route.js";
import {
  channels,
  health,
  healthOf,
  inputsOf,
  isReviewed,
  observatory,
  record,
  reviewedUntil,
} from "../session.js";
import { DAY, duration, format, zoneName } from "../time.js";
import { eventLink, lengthOf } from "./events.js";

/** Up to this many channels are listed without being asked for. */
const FEW_CHANNELS = 30;
const LISTED_EVENTS = 8;
const LISTED_PROBLEMS = 10;
/** A store that is fed nightly is never older than this. */
const FRESH = 2 * DAY;

/** @param {string} name @param {string} value @param {string} remark @param {string} tone */
function tile(name, value, remark, tone = "") {
  return h("div", `tile ${tone}`, h("small", "", name), h("b", "", value), h("span", "", remark));
}

/** @param {Runs | undefined} runs */
function tiles(runs) {
  const age = Date.now() / 1000 - record().to;
  const silent = health.channels.filter((channel) => channel.silent).length;
  const configured = observatory.groups.filter((group) => group.configured);
  const due = configured.filter((group) => !isReviewed(group)).length;
  const { last, stale = [] } = runs ?? {};
  const ending = last
    ? { done: "", trouble: "some input was unreadable; ", failed: "it failed; " }[last.ending]
    : "";
  const waiting = stale.length
    ? `stale: ${stale.map(([stage]) => stage).join(", ")}`
    : "all stages are up to date";
  return [
    health.record
      ? tile(
          "Newest value",
          format(record().to - 60),
          `${duration(Math.max(0, age))} ago`,
          age > FRESH ? "warn" : "",
        )
      : tile("Newest value", "None", "“pipeline run” fills the store", "warn"),
    tile(
      "Channels reporting",
      `${health.channels.length - silent} of ${health.channels.length}`,
      silent ? `${silent} silent` : "none is silent",
      silent ? "bad" : "",
    ),
    tile(
      "Groups to review",
      `${due} of ${configured.length}`,
      !configured.length
        ? "no [[group]] is configured"
        : due
          ? "have values not yet looked at"
          : "all are reviewed",
    ),
    tile(
      "Last run",
      last ? format(last.started) : runs ? "None" : "…",
      runs ? ending + waiting : "",
      ending ? "bad" : stale.length ? "warn" : "",
    ),
  ];
}

/** A cell a day, and the share of the minutes that have a value. @param {ChannelHealth[]} members */
function coverage(members) {
  const days = health.days.map(([start, minutes], day) => {
    const held = members.reduce((sum, member) => sum + Math.min(member.days[day] ?? 0, minutes), 0);
    return { start, held, wanted: minutes * members.length };
  });
  const cells = days
    .filter((day) => day.wanted)
    .map(({ start, held, wanted }) => {
      const share = held / wanted;
      const className = share >= 0.99 ? "full" : share >= 0.9 ? "most" : share > 0 ? "some" : "none";
      return h("i", { className, title: `${percent(share)} of the day from ${format(start)}` });
    });
  const sum = (/** @type {"held" | "wanted"} */ name) => days.reduce((sum, day) => sum + day[name], 0);
  return [
    h("td", "", h("span", "days", ...cells)),
    h("td", "number", sum("wanted") ? percent(sum("held") / sum("wanted")) : ""),
  ];
}

/** @param {ChannelHealth} member */
function channelRow(member) {
  const { id, last, value, silent } = member;
  const reading = value === null ? "" : `${significant(value, 6)} ${channels.get(id)?.unit}`;
  return h(
    "tr",
    "channel",
    h("td", "", h("a", { href: link("charts", { channel: id }) }, id)),
    ...coverage([member]),
    h(
      "td",
      silent ? "bad" : "",
      last === null ? "silent" : silent ? `silent since ${format(last)}` : reading,
    ),
    h("td"),
  );
}

/** @param {Group} group @param {ChannelHealth[]} members @param {boolean} isOpen @param {() => void} onclick */
function groupRow(group, members, isOpen, onclick) {
  const silent = members.filter((member) => member.silent).length;
  const until = reviewedUntil(group);
  const opener = h("button", {
    className: "opener",
    onclick,
    ariaExpanded: String(isOpen),
    ariaLabel: `Channels of ${group.id}`,
  });
  const review = h(
    "a",
    { href: link("review", { group: group.id }) },
    isReviewed(group) ? "Reviewed" : "Review",
  );
  return h(
    "tr",
    "group",
    h(
      "td",
      "",
      opener,
      h("a", { href: link("charts", { group: group.id }) }, group.id),
      group.title && h("small", "", group.title),
    ),
    ...coverage(members),
    h(
      "td",
      silent ? "bad" : "muted",
      silent ? `${silent} of ${members.length} silent` : plural(members.length, "channel"),
    ),
    h(
      "td",
      isReviewed(group) ? "good" : "",
      review,
      until !== undefined && !isReviewed(group) && h("small", "", `from ${format(until, DAY)}`),
    ),
  );
}

/** @param {string} search @param {Set<string>} turned the groups that were opened or closed @param {() => void} redraw */
function groupTable(search, turned, redraw) {
  const matches = (/** @type {{ id: string }} */ { id }) => id.toLowerCase().includes(search.toLowerCase());
  const groups = observatory.groups.map((group) => {
    const members = inputsOf(group.channels).flatMap((id) => healthOf.get(id) ?? []);
    return {
      group,
      members,
      listed: matches(group) ? members : members.filter(matches),
      silent: members.some((member) => member.silent),
    };
  });
  const few = groups.reduce((sum, { listed }) => sum + listed.length, 0) <= FEW_CHANNELS;
  const rows = groups
    .filter(({ listed }) => listed.length)
    .sort((a, b) => Number(b.silent) - Number(a.silent))
    .flatMap(({ group, members, listed }) => {
      const isOpen = few !== turned.has(group.id);
      const turn = () => {
        if (!turned.delete(group.id)) turned.add(group.id);
        redraw();
      };
      return [groupRow(group, members, isOpen, turn), ...(isOpen ? listed.map(channelRow) : [])];
    });
  const headings = [
    "Group",
    health.record ? `The last ${plural(health.days.length, "day")}` : "",
    "Complete",
    "Last value, before edits",
    "",
  ];
  return rows.length ? table(headings, rows) : h("p", "muted", "No group or channel matches.");
}

/** @param {import("../route.js").Route} route @returns {View} */
export function overviewView(route) {
  const [top, problems, groups, events] = [h("div", "tiles"), h("div"), h("div"), h("div")];
  const search = h("input", {
    type: "search",
    ariaLabel: "Search",
    placeholder: "Find a group or channel",
    value: route.get("search") ?? "",
  });
  /** @type {Set<string>} */
  const turned = new Set();
  const drawGroups = () => fill(groups, groupTable(search.value.trim(), turned, drawGroups));
  search.oninput = () => {
    route.set({ search: search.value || null });
    drawGroups();
  };
  const loadRuns = inTurn(async () => {
    try {
      const runs = await get("runs");
      const all = [runs.last?.error ?? [], runs.problems].flat();
      const more =
        all.length > LISTED_PROBLEMS && `“pipeline status” lists ${all.length - LISTED_PROBLEMS} more.`;
      fill(top, ...tiles(runs));
      fill(
        problems,
        ...all.slice(0, LISTED_PROBLEMS).map((text) => h("p", "problem", text)),
        more && problem(more),
      );
    } catch (error) {
      fill(problems, problem(error));
    }
  });
  const loadEvents = inTurn(async () => {
    try {
      const rows = (await get("events")).events
        .slice(0, LISTED_EVENTS)
        .map((event) =>
          h(
            "tr",
            "",
            ...[eventLink(event), lengthOf(event), event.peak_points?.toString()].map((cell) =>
              h("td", "", cell),
            ),
          ),
        );
      fill(events, rows.length ? table(["Trigger", "Length", "Points"], rows) : h("p", "muted", "None."));
    } catch (error) {
      fill(events, problem(error));
    }
  });
  const shades = Object.entries({ full: "99% or more", most: "90%", some: "less", none: "no values" });
  const key = h("small", "key", ...shades.map(([name, text]) => h("span", "days", h("i", name), text)));
  const boxes = h(
    "div",
    "boxes",
    h("section", "box", h("h2", "", "Channel health", key, search), groups),
    h(
      "section",
      "box",
      h("h2", "", "Latest events", h("a", { href: link("events"), className: "plain" }, "All events")),
      events,
    ),
  );
  const refresh = () => {
    if (!top.hasChildNodes()) fill(top, ...tiles(undefined));
    drawGroups();
    loadRuns();
    loadEvents();
  };
  return {
    element: h("div", "page", top, problems, boxes, h("p", "muted", `Times are ${zoneName()}.`)),
    refresh,
  };
}
