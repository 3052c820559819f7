// What the server sends, and what the page's modules share. Numeric times are seconds since 1970.

type Level = "second" | "minute" | "hourly" | "daily";
type EditLevel = Exclude<Level, "second">;

interface Span {
  from: number;
  to: number;
}

interface Channel {
  id: string;
  title: string | null;
  kind: string;
  unit: string;
  inputs: string[];
  increment: string | null;
}

interface Meter {
  id: string;
  channels: string[];
}

interface Group extends Meter {
  title: string | null;
  configured: boolean;
}

interface Observatory {
  name: string;
  offset: number;
  writes: "open" | "token" | "refused";
  extrapolated: [number, number, number];
  channels: Channel[];
  groups: Group[];
  tiltmeters: Meter[];
  strainmeters: Meter[];
}

interface ChannelHealth {
  id: string;
  last: number | null;
  value: number | null;
  silent: boolean;
  days: number[];
}

interface Health {
  record: [number, number] | null;
  days: [number, number][];
  channels: ChannelHealth[];
  reviewed: [string, number][];
}

interface Runs {
  last: { started: number; ending: "done" | "trouble" | "failed"; error: string | null } | null;
  stale: [string, number][];
  problems: string[];
}

interface Pulse {
  configuration: string;
  fault: string | null;
  entries: number;
  run: string | null;
  applying:
    | { state: "done" | "waiting" }
    | { state: "running"; stage: string; done: number; total: number }
    | { state: "left"; cause: string };
}

interface Curve {
  start: number;
  step: number;
  rows: number[];
  values: (number | null)[];
  flags: number[];
  gaps: [number, number][];
}

interface Mark extends Span {
  kind: "offset" | "gap" | "valve-open" | "note" | "epoch";
  channel: string;
  id: number | null;
  amount: number | null;
  note: string | null;
}

interface Trace {
  id: string;
  unit: string;
  level: Level | null;
  bar: [number, number] | null;
  cycle: number | null;
  curve: Curve;
  before: Curve | null;
  marks: Mark[];
}

interface RecordedEvent {
  id: string;
  start: number;
  end: number;
  trigger: number;
  peak_points: number | null;
  voting_channels: string[];
  origin: "trigger" | "tape";
  open: boolean;
  rate: number;
}

interface Entry {
  id: number;
  channel: string;
  kind: string;
  level: EditLevel | null;
  from: string;
  to: string;
  count: number | null;
  amount: number | null;
  method: string | null;
  cancels: number | null;
  proposed_by: "person" | "rule";
  author: string;
  note: string | null;
  entered: string;
  undone_by?: number | null;
}

interface Outcome extends Entry {
  uncertainty: number | null;
  effect: { made_up: number; null: number } | null;
  warnings: string[];
}

interface Suggestion {
  id: string;
  channel: string;
  kind: "offset" | "gap";
  level: EditLevel;
  from: string;
  to: string;
  amount: number | null;
  fill: string | null;
  cause: string;
  evidence: string;
  needs: string | null;
}

interface Answers {
  observatory: Observatory;
  pulse: Pulse;
  health: Health;
  runs: Runs;
  series: { level: Level; traces: Trace[]; events: RecordedEvent[]; remark: string | null };
  vector: { level: Level; traces: [Trace, Trace] };
  tensor: { level: Level; traces: [Trace, Trace, Trace] };
  events: { total: number; size: number; events: RecordedEvent[] };
  event: { event: RecordedEvent; channels: string[]; traces: Trace[] };
  ledger: { total: number; size: number; entries: Entry[] };
  suggestions: Suggestion[];
  preview: Outcome[];
}

/** An edit or a mark that is not yet entered. */
interface Draft extends Span {
  kind: "offset" | "gap" | "valve-open" | "note";
  channel: string;
  level: EditLevel;
  amount?: number;
  fill?: string;
  /** The suggestion that it is, until it is adjusted. */
  suggestion?: Suggestion;
}

/** A span of one channel. */
interface Stretch extends Span {
  channel: string;
}

interface View {
  element: HTMLElement;
  /** Loads what it shows, at first and whenever the store changes. */
  refresh(): void;
  keys?: Record<string, () => void>;
}
