// The fields of an edit that is not yet entered.

import { button, field, h, select } from "../dom.js";
import { parseNumber } from "../number.js";
import { channels } from "../session.js";
import { formatExact, parse } from "../time.js";

/** @type {[Draft["kind"], string][]} */
const KINDS = [
  ["offset", "Offset"],
  ["gap", "Gap"],
  ["drift", "Drift"],
  ["valve-open", "Valve"],
  ["note", "Note"],
];
/** @type {Record<"level" | "fill" | "side" | "after", [string, string][]>} */
const CHOICES = {
  level: [
    ["minute", "Minute"],
    ["hourly", "Hourly"],
    ["daily", "Daily"],
  ],
  fill: [
    ["", "The channel's default"],
    ["polynomial", "Polynomial"],
    ["linear", "Linear"],
    ["none", "None"],
  ],
  side: [
    ["", "The later values"],
    ["before", "The earlier values"],
  ],
  after: [
    ["", "The sensor was reset"],
    ["keep", "The error stays"],
  ],
};

/** What the server is asked, to enter a draft. @param {Draft} draft */
export function requestOf({
  kind,
  channel,
  from,
  to,
  level,
  amount,
  reading,
  fill,
  side,
  after,
  suggestion,
}) {
  if (suggestion) return { kind: "accept", ids: [suggestion.needs, suggestion.id].filter(Boolean) };
  if (kind === "offset") return { kind, channel, from, to, level, amount, side };
  if (kind === "drift") return { kind, channel, from, to, amount, reading, keep: after === "keep" };
  return kind === "gap" ? { kind, channel, from, to, level, fill } : { kind, channel, from };
}

/** Whether it has one time, and changes no value. @param {Draft | undefined} draft */
export function isMark(draft) {
  return draft?.kind === "valve-open" || draft?.kind === "note";
}

/**
 * @param {Draft} draft
 * @param {(changes: Partial<Draft>) => void} adjust
 * @param {() => void} doubt called when a field cannot be read
 */
export function draftFields(draft, adjust, doubt) {
  const unit = channels.get(draft.channel)?.unit;
  const row = (/** @type {string} */ name, /** @type {HTMLElement} */ control) =>
    h("label", "", h("span", "", name), control);
  const time = (/** @type {"from" | "to"} */ end, /** @type {string} */ ariaLabel) =>
    field({ ariaLabel, value: formatExact(draft[end]) }, (text) => {
      const time = parse(text, end === "to");
      if (Number.isNaN(time)) doubt();
      else adjust({ [end]: time });
      return !Number.isNaN(time);
    });
  /** An amount and a reading exclude each other. @param {"amount" | "reading"} key @param {string} ariaLabel @param {string} placeholder */
  const number = (key, ariaLabel, placeholder) =>
    field({ ariaLabel, value: String(draft[key] ?? ""), placeholder }, (text) => {
      const isValid = !text || parseNumber(text) !== undefined;
      if (isValid) adjust({ amount: undefined, reading: undefined, [key]: parseNumber(text) });
      else doubt();
      return isValid;
    });
  const choice = (/** @type {keyof CHOICES} */ key, /** @type {string} */ label) =>
    select(label, CHOICES[key], draft[key] ?? "", (value) => adjust({ [key]: value || undefined }));
  const kinds = KINDS.map(([kind, name]) =>
    Object.assign(
      button(name, () => kind !== draft.kind && adjust({ kind })),
      { ariaPressed: String(kind === draft.kind) },
    ),
  );

  const fields = [h("span", "joined", ...kinds)];
  if (isMark(draft)) return [...fields, row("At", time("from", "At"))];
  if (draft.kind === "drift") {
    return [
      ...fields,
      row("Correct at", time("from", "Start of the drift")),
      row("Wrong at", time("to", "End of the drift")),
      row(`Amount, ${unit}`, number("amount", "Amount", "how much too high")),
      row(`Reading, ${unit}`, number("reading", "Hand reading", "or a hand measurement")),
      row("After the end", choice("after", "After the drift")),
    ];
  }
  fields.push(
    row("First bad", time("from", "First bad value")),
    row("First good", time("to", "First good value")),
    row("Level", choice("level", "Level of the edit")),
  );
  if (draft.kind === "gap") return [...fields, row("Fill", choice("fill", "Fill"))];
  return [
    ...fields,
    row(`Amount, ${unit}`, number("amount", "Amount", "estimate it")),
    row("Moves", choice("side", "Values to move")),
  ];
}
