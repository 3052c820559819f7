// Observatory time. The browser's own zone is never used.

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;
export const YEAR = 365.25 * DAY;
export const STEP = { second: 1, minute: MINUTE, hourly: HOUR, daily: DAY };

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const CLOCK_STEPS = [
  ...[0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];
const DAY_STEPS = [1, 2, 5, 10];
const MONTH_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600];

let offset = 0;

/** @param {number} seconds by which the observatory's clock is ahead of UTC */
export function setOffset(seconds) {
  offset = seconds;
}

/** As "+09:00". */
function zone() {
  return (offset < 0 ? "-" : "+") + new Date(1000 * Math.abs(offset)).toISOString().slice(11, 16);
}

export function zoneName() {
  return offset ? `UTC${zone()}` : "UTC";
}

/** A date whose UTC fields are the observatory's. @param {number} time */
function local(time) {
  return new Date(Math.round(1000 * (time + offset)));
}

/** With the digits that tell times `step` apart. @param {number} time @param {number} step */
export function format(time, step = MINUTE) {
  const length = step >= DAY ? 10 : step >= MINUTE ? 16 : step >= 1 ? 19 : 22;
  return local(time).toISOString().slice(0, length).replace("T", " ");
}

/** With seconds only if it has any. @param {number} time */
export function formatExact(time) {
  return format(time, time % MINUTE ? 1 : MINUTE);
}

/** @param {Span} span */
export function formatSpan({ from, to }) {
  const [start, end] = [formatExact(from), formatExact(to)];
  return from === to ? start : `${start} to ${start.slice(0, 10) === end.slice(0, 10) ? end.slice(11) : end}`;
}

/** RFC 3339. @param {number} time */
export function formatFull(time) {
  return format(time, 1).replace(" ", "T") + (offset ? zone() : "Z");
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 2 * MINUTE) return `${Math.round(seconds)} s`;
  if (seconds < 2 * HOUR) return `${Math.round(seconds / MINUTE)} min`;
  if (seconds < 2 * DAY) return `${Math.round(seconds / HOUR)} h`;
  return seconds < 2 * YEAR ? `${Math.round(seconds / DAY)} days` : `${(seconds / YEAR).toFixed(1)} years`;
}

/**
 * Reads RFC 3339, or a date with an optional time of day in observatory time. It is NaN for anything else.
 * @param {string} text
 * @param {boolean} isEnd whether a bare date includes that day
 */
export function parse(text, isEnd = false) {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?:\d\d)(:\d\d)?(Z|[+ -]\d\d:\d\d)?)?$/.exec(text.trim());
  if (!parts) return NaN;
  const [, date = "", clock, seconds = ":00", given = zone()] = parts;
  // Browsers take 30 February for a day in March.
  if (!new Date(date).toJSON()?.startsWith(date)) return NaN;
  // A plus sign that was not escaped in a URL arrives as a space.
  const time = Date.parse(
    `${date}T${(clock ?? "0:00").padStart(5, "0")}${seconds}${given.replace(" ", "+")}`,
  );
  return time / 1000 + (isEnd && !clock ? DAY : 0);
}

/** @param {{ from: string, to: string }} entry @returns {Span} */
export function spanOf({ from, to }) {
  return { from: parse(from), to: parse(to) };
}

/** The first time at or after `time` that is a whole number of `step`s on the clock. @param {number} time @param {number} step */
export function ceil(time, step) {
  return Math.ceil((time + offset) / step) * step - offset;
}

/**
 * A round time.
 * @typedef {object} Tick
 * @property {number} time
 * @property {string} label
 * @property {string} context the date or year, where that is new
 * @property {string} name for where it stands alone
 */

/** At most about `count` round times. @param {Span} span @param {number} count @returns {Tick[]} */
export function ticks({ from, to }, count) {
  const least = (to - from) / Math.max(1, count);
  const step = CLOCK_STEPS.find((step) => step >= least);
  const days = DAY_STEPS.find((days) => days * DAY >= least);
  const months = MONTH_STEPS.find((months) => (months * YEAR) / 12 >= least) ?? 1200;
  /** @type {Tick[]} */
  const found = [];
  let known = "";
  const add = (/** @type {number} */ time, /** @type {string} */ label, /** @type {string} */ context) => {
    const date = `${MONTHS[local(time).getUTCMonth()]} ${local(time).getUTCDate()}`;
    const name = step
      ? to - from > DAY
        ? `${date}, ${label}`
        : label
      : days
        ? label
        : `${label} ${context}`.trim();
    found.push({ time, label, name, context: context === known ? "" : context });
    known = context;
  };
  if (step) {
    for (let index = 0, time; (time = ceil(from, step) + index * step) <= to; index++) {
      add(time, format(time, step).slice(11, 21), format(time, DAY));
    }
  } else if (days) {
    for (let time = ceil(from, DAY); time <= to; time += DAY) {
      const [day, month] = [local(time).getUTCDate(), local(time).getUTCMonth()];
      // The count starts anew each month, so none may come just before the first.
      const crowded = local(time + Math.floor(0.7 * days) * DAY).getUTCMonth() !== month;
      if ((day - 1) % days === 0 && !crowded) add(time, `${MONTHS[month]} ${day}`, format(time).slice(0, 4));
    }
  } else {
    const first = Math.floor((12 * local(from).getUTCFullYear()) / months) * months;
    for (
      let index = first, time;
      (time = Date.UTC(2000, index - 24_000) / 1000 - offset) <= to;
      index += months
    ) {
      const year = String(Math.floor(index / 12));
      if (time >= from) add(time, months < 12 ? `${MONTHS[index % 12]}` : year, months < 12 ? year : "");
    }
  }
  return found;
}
