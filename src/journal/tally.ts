// Counters by name and labels, in a form that adds up and stores as it is. Stats and metrics are both read from them.
import type { ReportedAttempt, RequestReport } from "../shared/events.ts";

/** A key is a counter's name and its label values, joined by SEPARATOR. */
export type Tally = Record<string, number>;

const SEPARATOR = "\u001f";

export type Counter =
  | "requests"
  | "turns"
  | "rescues"
  | "local_rescues"
  | "cause_turns"
  | "cause_usd"
  | "repairs"
  | "attempts"
  | "tool_calls"
  | "tokens"
  | "usd"
  | "latency"
  | "latency_sum"
  | "events"
  | "dropped";

/** The upper ends of the latency histogram's buckets. They are stored: add new ones, and change none. */
export const LATENCY_BOUNDS_MS = [
  10, 25, 50, 100, 250, 500, 1000, 2000, 4000, 8000, 15_000, 30_000, 60_000, 120_000, 300_000, 600_000, 1_800_000,
];

/** The names that may be labels. A client can name any model, and each would be a new series for ever. */
export interface KnownNames {
  tiers: Set<string>;
  models: Set<string>;
}

export function add(tally: Tally, amount: number, ...key: [Counter, ...string[]]): void {
  if (!(amount > 0 && amount < Infinity)) return;
  const name = key.join(SEPARATOR);
  tally[name] = (tally[name] ?? 0) + amount;
}

export function merge(into: Tally, from: Tally): Tally {
  for (const name in from) into[name] = (into[name] ?? 0) + (from[name] ?? 0);
  return into;
}

/** Each series of a counter, as its label values and its value. */
export function seriesOf(tally: Tally, counter: Counter): [string[], number][] {
  return Object.entries(tally).flatMap(([key, value]): [string[], number][] => {
    const [name, ...labels] = key.split(SEPARATOR);
    return name === counter ? [[labels, value]] : [];
  });
}

export function isAnswer(result: string | undefined): boolean {
  return result === "ok" || result === "cache_hit";
}

export function tallyRequest(report: RequestReport, known: KnownNames): Tally {
  const tally: Tally = {};
  const tierLabel = (tier: string | undefined) => (tier === undefined ? "none" : labelOf(tier, known.tiers));
  add(tally, 1, "requests", report.api, tierLabel(report.tier), report.result);
  add(tally, report.tokens, "tokens");
  add(tally, report.usd, "usd");
  const cloudCause = report.api === "embeddings" ? "embeddings" : report.cause;
  if (cloudCause) add(tally, report.usd, "cause_usd", cloudCause);
  for (const kind of report.repairs) add(tally, 1, "repairs", kind);
  for (const { tier, model, outcome, calls } of report.attempts) {
    add(tally, 1, "attempts", tierLabel(tier), outcome);
    if (calls) add(tally, 1, "tool_calls", labelOf(model, known.models), calls);
  }
  if (!isAnswer(report.result) || report.api === "embeddings") return tally;
  add(tally, 1, "turns", report.cloud ? "cloud" : "local");
  if (cloudCause && report.cloud) add(tally, 1, "cause_turns", cloudCause);
  add(tally, 1, "latency", String(LATENCY_BOUNDS_MS.find((bound) => report.latencyMs <= bound) ?? Infinity));
  add(tally, report.latencyMs, "latency_sum");
  const cause = rescueCause(report);
  if (cause) add(tally, 1, "rescues", cause);
  if (cause && !report.cloud) add(tally, 1, "local_rescues", cause);
  return tally;
}

function labelOf(name: string, known: Set<string>): string {
  return known.has(name) ? name : "other";
}

/** The first thing that would have broken the turn: a failed call, else a call that was repaired, else a skipped tier. */
function rescueCause({ attempts, repairs, tier }: RequestReport): string | undefined {
  const faults = attempts.filter(
    ({ category }) => category && category !== "cancelled" && category !== "budget_exceeded",
  );
  const wasCalled = ({ outcome }: ReportedAttempt) => !outcome.startsWith("preempted");
  return (
    faults.find(wasCalled)?.category ??
    (repairs.length > 0 ? "repair" : faults.find((skip) => skip.tier !== tier)?.category)
  );
}
