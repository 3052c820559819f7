// The top of the overview: is anything alarming, and could the watch tell?

import { h } from "../dom.js";
import { someOf } from "../number.js";
import { format, parse } from "../time.js";
import { anomalyLink, levelBadge, watchState } from "./anomalies.js";

/** @param {Anomaly} alarm */
function alarmCard(alarm) {
  const { watch, start, score, channels, hints, verdict } = alarm;
  return h(
    "a",
    { className: "box open-alarm", href: anomalyLink(alarm) },
    h("h2", "", levelBadge(alarm), `${watch}, since ${format(parse(start))}`),
    h(
      "p",
      "",
      `Score ${score.toFixed(1)}, from ${someOf(channels)}.`,
      hints.length > 0 && ` Hints: ${hints.join(", ")}.`,
    ),
    verdict ? h("p", "", `Verdict: ${verdict.note}`) : h("p", "action", "Look at it, and give a verdict ›"),
  );
}

/** The open alarms, and each watch that is wholly or partly blind. @param {Watch[]} watches */
export function alarmBoxes(watches) {
  const blind = watches.filter(
    ({ state, unwatched }) =>
      state !== "closed" && (state !== "watching" || unwatched.some(({ reason }) => reason !== "closed")),
  );
  return [
    ...watches.flatMap(({ alarms }) => alarms.map(alarmCard)),
    blind.length > 0 && h("section", { className: "box", ariaLabel: "Watches" }, ...blind.map(watchState)),
  ];
}

/** What the overview's tile says. With a blind watch, no alarm does not mean quiet. @param {Watch[]} watches */
export function alarmSummary(watches) {
  const alarms = watches.flatMap(({ alarms }) => alarms);
  // A watch that was closed on purpose hides nothing, as long as another one is open.
  const open = watches.filter(({ state }) => state !== "closed");
  const judged = open.length ? open : watches;
  const blind = judged.filter(({ state }) => state !== "watching").map(({ watch }) => watch);
  if (alarms.length) {
    const unexplained = alarms.filter(({ verdict }) => !verdict).length;
    const remark = unexplained ? `${unexplained} with no verdict` : "each has a verdict";
    return { value: String(alarms.length), remark, tone: "bad" };
  }
  if (blind.length) return { value: "Unknown", remark: `not watching: ${someOf(blind)}`, tone: "warn" };
  const oldest = Math.min(...judged.map(({ last_score }) => parse(last_score ?? "")));
  return { value: "None", remark: `scored up to ${format(oldest)}`, tone: "" };
}
