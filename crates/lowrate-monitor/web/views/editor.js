// The form of one edit: its range, its effect, and the decision.

import { get, inTurn } from "../api.js";
import { button, field, fill, h, problem, select } from "../dom.js";
import { parseNumber, plural, signed, significant } from "../number.js";
import { channels, enter, observatory } from "../session.js";
import { formatExact, parse } from "../time.js";

/** @type {[Draft["kind"], string][]} */
const KINDS = [
  ["offset", "Offset"],
  ["gap", "Gap"],
  ["valve-open", "Valve"],
  ["note", "Note"],
];
/** @type {[string, string][]} */
const LEVELS = [
  ["minute", "Minute"],
  ["hourly", "Hourly"],
  ["daily", "Daily"],
];
/** @type {[string, string][]} */
const FILLS = [
  ["", "The channel's usual"],
  ["polynomial", "Polynomial"],
  ["linear", "Linear"],
  ["none", "None"],
];

/** What the server is asked, to enter a draft. @param {Draft} draft */
function requestOf({ kind, channel, from, to, level, amount, fill, suggestion }) {
  if (suggestion) return { kind: "accept", ids: [suggestion.needs, suggestion.id].filter(Boolean) };
  if (kind === "offset") return { kind, channel, from, to, level, amount };
  return kind === "gap" ? { kind, channel, from, to, level, fill } : { kind, channel, from };
}

export class Editor {
  element = h("section", { className: "editor", hidden: true, ariaLabel: "Edit" });
  /** @type {Draft | undefined} */
  draft;
  /** The draft, once its effect is on screen. No other can be accepted. @type {Draft | undefined} */
  #checked;
  /** @type {Node | undefined} */
  #hint;
  #charts;
  #decided;
  #form = h("div", "form");
  #effect = h("div", "effect");
  #note = field({ ariaLabel: "Note", placeholder: "Note for the ledger", maxLength: 2000 }, () => true);
  #accept = button("Accept", () => this.accept(), { key: "a", className: "primary" });
  #dismiss = button("Dismiss", () => this.dismiss(), { key: "d", title: "Do not suggest this again" });

  /** @param {import("./charts.js").Charts} charts @param {(entered: boolean) => void} decided */
  constructor(charts, decided) {
    this.#charts = charts;
    this.#decided = decided;
    const leave = button("Leave", () => this.leave(), { key: "Esc" });
    fill(
      this.element,
      this.#form,
      this.#effect,
      this.#note,
      h("div", "set", this.#accept, this.#dismiss, leave),
    );
  }

  /** @param {Draft} draft @param {Node} [hint] */
  open(draft, hint) {
    this.#note.value = "";
    this.#set(draft, hint);
  }

  /** A suggestion that is changed becomes the operator's own edit. @param {Partial<Draft>} changes */
  adjust(changes) {
    if (this.draft) this.#set({ ...this.draft, suggestion: undefined, ...changes });
  }

  /** @param {Draft["kind"]} kind */
  setKind(kind) {
    if (kind !== this.draft?.kind) this.adjust({ kind });
  }

  /** @param {Draft | undefined} draft @param {Node} [hint] */
  #set(draft, hint) {
    [this.draft, this.#hint, this.#checked] = [draft, hint, undefined];
    this.element.hidden = !draft;
    const isMark = draft?.kind === "valve-open" || draft?.kind === "note";
    this.#charts.stack.selection = draft && {
      channel: draft.channel,
      from: draft.from,
      to: isMark ? draft.from : draft.to,
    };
    this.#charts.stack.draw();
    this.#charts.preview = undefined;
    if (!draft) return;
    this.#accept.disabled = true;
    this.#dismiss.hidden = !draft.suggestion;
    this.#dismiss.disabled = observatory.writes === "refused";
    fill(this.#effect, h("p", "muted", "Working out its effect…"));
    // Later, so that a field which the Tab key has just left is not replaced in mid-move.
    setTimeout(() => this.draft === draft && this.#drawForm(draft, isMark));
    this.check();
  }

  /** @param {Draft} draft @param {boolean} isMark */
  #drawForm(draft, isMark) {
    const row = (/** @type {string} */ name, /** @type {HTMLElement} */ control) =>
      h("label", "", h("span", "", name), control);
    const time = (/** @type {"from" | "to"} */ side, /** @type {string} */ ariaLabel) =>
      field({ ariaLabel, value: formatExact(draft[side]) }, (text) => {
        const time = parse(text, side === "to");
        if (!Number.isNaN(time)) this.adjust({ [side]: time });
        else this.#doubt();
        return !Number.isNaN(time);
      });
    const amount = field(
      { ariaLabel: "Amount", value: String(draft.amount ?? ""), placeholder: "estimate it" },
      (text) => {
        const sound = !text || parseNumber(text) !== undefined;
        if (sound) this.adjust({ amount: parseNumber(text) });
        else this.#doubt();
        return sound;
      },
    );
    const kinds = KINDS.map(([kind, name]) =>
      Object.assign(
        button(name, () => this.setKind(kind)),
        { ariaPressed: String(kind === draft.kind) },
      ),
    );
    const level = select("Level of the edit", LEVELS, draft.level, (level) =>
      this.adjust({ level: /** @type {EditLevel} */ (level) }),
    );
    const focused = this.#form.contains(document.activeElement) && document.activeElement?.ariaLabel;
    fill(
      this.#form,
      h("h3", "", draft.channel),
      this.#hint,
      h("span", "joined", ...kinds),
      isMark ? row("At", time("from", "At")) : row("First bad", time("from", "First bad value")),
      !isMark && row("First good", time("to", "First good value")),
      !isMark && row("Level", level),
      draft.kind === "offset" && row(`Amount, ${channels.get(draft.channel)?.unit}`, amount),
      draft.kind === "gap" &&
        row(
          "Fill",
          select("Fill", FILLS, draft.fill ?? "", (fill) => this.adjust({ fill: fill || undefined })),
        ),
    );
    for (const control of this.#form.querySelectorAll(":is(input, select)")) {
      if (control instanceof HTMLElement && control.ariaLabel === focused) control.focus();
    }
  }

  /** The form no longer says what the draft does. */
  #doubt() {
    [this.#checked, this.#accept.disabled] = [undefined, true];
    fill(this.#effect, problem("write times as 2024-03-01 12:30, and amounts as -0.15"));
  }

  /** Asks what the draft would do, and shows that. */
  check = inTurn(async () => {
    const { draft } = this;
    if (!draft) return;
    const request = requestOf(draft);
    try {
      const outcomes = await get("preview", { draft: JSON.stringify(request) });
      if (draft !== this.draft) return;
      fill(
        this.#effect,
        ...outcomes.flatMap(describe),
        draft.suggestion && h("p", "muted", `Evidence: ${draft.suggestion.evidence}.`),
      );
      this.#charts.preview = outcomes.some((outcome) => outcome.level) ? { request, draft } : undefined;
      [this.#checked, this.#accept.disabled] = [draft, observatory.writes === "refused"];
    } catch (error) {
      if (draft !== this.draft) return;
      fill(this.#effect, problem(error));
      [this.#charts.preview, this.#checked, this.#accept.disabled] = [undefined, undefined, true];
    }
    this.#charts.load();
  });

  accept() {
    if (this.#checked) this.#decide(this.#checked, requestOf(this.#checked));
  }

  dismiss() {
    if (this.draft?.suggestion)
      this.#decide(this.draft, { kind: "dismiss", ids: [this.draft.suggestion.id] });
  }

  /** @param {Draft} draft @param {object} request */
  async #decide(draft, request) {
    if (!(await enter(request, this.#note.value)) || draft !== this.draft) return;
    this.#set(undefined);
    this.#decided(true);
  }

  leave() {
    if (!this.draft) return;
    this.#set(undefined);
    this.#decided(false);
  }
}

/** @param {Outcome} outcome */
function describe({ kind, channel, level, amount, uncertainty, count, effect, warnings }) {
  const error = uncertainty === null ? "" : ` ± ${significant(uncertainty, 2)}`;
  const size = amount !== null && h("b", "", `${signed(amount)}${error} ${channels.get(channel)?.unit}`);
  const verb = kind === "offset" ? "forecast" : "interpolated";
  const fates = effect
    ? [effect.made_up && `${effect.made_up} ${verb}`, effect.null && `${effect.null} null`].filter(Boolean)
    : [];
  return [
    size && h("p", "", size, " is subtracted from all later values."),
    Boolean(count) &&
      h(
        "p",
        "",
        `${plural(count ?? 0, `${level} value`)} in the range${fates.length ? ": " : ""}${fates.join(", ")}.`,
      ),
    !level && h("p", "", "A mark changes no value."),
    ...warnings.map((warning) => Object.assign(problem(warning), { className: "warning" })),
  ];
}
