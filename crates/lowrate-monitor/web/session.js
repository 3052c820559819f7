// What every view knows: the observatory, the state of its store, and how to write to its ledger.

import { get, inTurn, post, Refusal } from "./api.js";
import { byId, fill, h, messageOf, toast } from "./dom.js";
import { DAY, MINUTE, parse, setOffset } from "./time.js";

const PULSE_MS = 3000;
const BUSY_PULSE_MS = 150;

/** @type {Observatory} */
export let observatory;
/** @type {Health} */
export let health;
/** @type {Map<string, Channel>} */
export let channels;
/** @type {Map<string, ChannelHealth>} */
export let healthOf;

/** @type {Pulse | undefined} */
let seen;
let constantsChanged = false;
let pulseTimer = 0;
/** @type {(whole: boolean) => void} */
let changed;

/** From the store's first value to its last, or else the last day. @returns {Span} */
export function record() {
  const now = Math.floor(Date.now() / 1000);
  const [from, to] = health.record ?? [now - DAY, now];
  return { from, to };
}

/** @param {number} to @returns {Span} */
export function lastWeek(to = record().to) {
  return { from: Math.max(Math.min(record().from, to - MINUTE), to - 7 * DAY), to };
}

/** The measured channels behind these. @param {string[]} ids */
export function inputsOf(ids) {
  return [...new Set(ids.flatMap((id) => channels.get(id)?.inputs ?? []))];
}

/** @param {Group} group */
export function reviewedUntil(group) {
  return health.reviewed.find(([id]) => id === group.id)?.[1];
}

/** The end of a group's own values. What a late station has yet to send cannot count as reviewed. @param {Group} group */
export function endOf(group) {
  const ends = inputsOf(group.channels).map((id) => (healthOf.get(id)?.last ?? -Infinity) + MINUTE);
  return Math.max(health.days[0]?.[0] ?? record().to, ...ends);
}

/** @param {Group} group */
export function isReviewed(group) {
  return (reviewedUntil(group) ?? -Infinity) >= endOf(group);
}

/** @param {Pulse} pulse */
function banners({ applying, fault }) {
  const banner = (/** @type {string} */ tone, /** @type {string} */ text) => h("p", `banner ${tone}`, text);
  return [
    fault &&
      banner(
        "bad",
        `The configuration has a fault, so the last sound one is shown and edits are refused.\n${fault}`,
      ),
    constantsChanged && banner("", "The configuration has changed. Stored values follow it at the next run."),
    applying.state === "waiting" &&
      banner(
        "",
        "Your edit is entered, and waits: another run holds the store. It is applied when that run ends.",
      ),
    applying.state === "left" &&
      banner("", `Your edit is entered, and waits for the next “pipeline run”: ${applying.cause}`),
    applying.state === "running" &&
      applying.total > 31 &&
      banner("", `Applying edits: ${applying.stage}, ${applying.done} of ${applying.total} days.`),
  ];
}

/** Loads whatever has changed since the last pulse. */
async function look() {
  const pulse = await get("pulse");
  const whole = pulse.configuration !== seen?.configuration;
  const news = (/** @type {Pulse | undefined} */ pulse) =>
    `${pulse?.entries} ${pulse?.run} ${pulse?.applying.state}`;
  const stale = whole || news(pulse) !== news(seen);
  constantsChanged = Boolean(seen) && (whole || (constantsChanged && pulse.run === seen?.run));
  if (whole) {
    observatory = await get("observatory");
    channels = new Map(observatory.channels.map((channel) => [channel.id, channel]));
    setOffset(observatory.offset);
  }
  if (stale) {
    health = await get("health");
    healthOf = new Map(health.channels.map((channel) => [channel.id, channel]));
  }
  seen = pulse;
  fill(byId("banners"), ...banners(pulse).map((banner) => banner || null));
  if (stale) changed(whole);
}

const beat = inTurn(async () => {
  clearTimeout(pulseTimer);
  await look().catch((error) => fill(byId("banners"), h("p", "banner bad", messageOf(error))));
  const pause = seen?.applying.state === "running" ? BUSY_PULSE_MS : PULSE_MS;
  pulseTimer = setTimeout(() => document.hidden || beat(), pause);
});

/** @param {(whole: boolean) => void} onChange told of each change, and whether the configuration is new */
export function watch(onChange) {
  changed = onChange;
  document.addEventListener("visibilitychange", beat);
  beat();
}

/** Resolves to whether one was given. */
function askForToken() {
  const dialog = /** @type {HTMLDialogElement} */ (byId("token"));
  const input = /** @type {HTMLInputElement} */ (byId("token-text"));
  [dialog.returnValue, input.value] = ["", ""];
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      sessionStorage.setItem("token", input.value.trim());
      resolve(Boolean(dialog.returnValue));
    };
  });
}

/** The entries made in this page, for the undo key. @type {Outcome[]} */
const made = [];
let writing = false;

/**
 * Adds to the ledger, and says how that went. It resolves to whether it was entered.
 * @param {object} request
 * @param {string} [note]
 */
export async function enter(request, note) {
  // A key pressed twice must not enter twice.
  if (writing) return false;
  writing = true;
  try {
    const outcomes = await submit({ request, note, author: localStorage.getItem("author") });
    made.push(...outcomes);
    // The next key may come before the next pulse.
    for (const { kind, channel, to } of outcomes)
      if (kind === "review") health.reviewed.unshift([channel, parse(to)]);
    toast(outcomes.map(describe).join(" "));
    beat();
    return true;
  } catch (error) {
    toast(messageOf(error), "bad");
    return false;
  } finally {
    writing = false;
  }
}

/** @param {object} body */
async function submit(body) {
  for (;;) {
    try {
      return await post(body, sessionStorage.getItem("token"));
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 401 && (await askForToken()))) throw error;
    }
  }
}

/** @param {Outcome} outcome */
function describe({ id, kind, channel, cancels, warnings }) {
  const what = cancels ? `entry ${cancels} of ${channel} is undone` : `${kind} of ${channel}`;
  return `Entry ${id}: ${[what, ...warnings].join("; ")}.`;
}

/** Undoes the last entry made in this page that still holds. Other people's are undone from the ledger. */
export function undoLast() {
  const last = made.findLast(({ id, cancels }) => !cancels && !made.some((other) => other.cancels === id));
  if (last) enter({ kind: "undo", id: last.id });
  else toast("You have entered nothing here that can be undone.");
}
