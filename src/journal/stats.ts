// Turns counters into the figures of GET /admin/stats.
import type { CloudUse, Figures, ModelFigures, Stats } from "../shared/admin-api.ts";
import type { TallyInterval } from "./history.ts";
import { add, type Counter, isAnswer, LATENCY_BOUNDS_MS, merge, seriesOf, type Tally } from "./tally.ts";

/** Sums of dollars that differ by less than this differ only by rounding. */
const ROUNDING_USD = 1e-6;

export function summarizeStats(stored: TallyInterval[]): Pick<Stats, "totals" | "series" | "models"> {
  const steps = stored.map(({ start, tally }) => ({ start, tally: withLocalRescues(tally) }));
  const whole = steps.reduce<Tally>((sum, step) => merge(sum, step.tally), {});
  return {
    totals: figuresOf(whole),
    series: steps.map(({ start, tally }) => ({ time: new Date(start).toISOString(), ...figuresOf(tally) })),
    models: modelsOf(whole),
  };
}

function figuresOf(tally: Tally): Figures {
  const total = (counter: Counter) => sum(seriesOf(tally, counter));
  const requests = seriesOf(tally, "requests");
  const answered = requests.filter(([[, , result]]) => isAnswer(result));
  const turns = total("turns");
  const local_turns = sum(seriesOf(tally, "turns").filter(([[place]]) => place === "local"));
  return {
    requests: sum(requests),
    failed: sum(requests.filter(([[, , result]]) => !isAnswer(result) && result !== "cancelled")),
    turns,
    local_turns,
    local_share: turns > 0 ? local_turns / turns : null,
    rescued: total("rescues"),
    rescued_locally: total("local_rescues"),
    tokens: total("tokens"),
    cloud_usd: total("usd"),
    by_tier: sumByLabel(answered, 1),
    rescues_by_cause: sumByLabel(seriesOf(tally, "rescues"), 0),
    local_rescues_by_cause: sumByLabel(seriesOf(tally, "local_rescues"), 0),
    cloud_by_cause: cloudByCause(tally, { turns: turns - local_turns, usd: total("usd") }),
    latency_ms: turns > 0 ? { p50: latencyAt(0.5 * turns, tally), p95: latencyAt(0.95 * turns, tally) } : null,
  };
}

/** Older releases did not record where a rescued turn was answered. In a step with no cloud turn, all were local. */
function withLocalRescues(tally: Tally): Tally {
  if (seriesOf(tally, "turns").some(([[place]]) => place === "cloud")) return tally;
  const known = sumByLabel(seriesOf(tally, "local_rescues"), 0);
  const copy = { ...tally };
  for (const [[cause = ""], all] of seriesOf(tally, "rescues"))
    add(copy, all - (known[cause] ?? 0), "local_rescues", cause);
  return copy;
}

/** What the causes leave of the total is `unknown`: older releases recorded none. */
function cloudByCause(tally: Tally, total: CloudUse): Figures["cloud_by_cause"] {
  const [turns, usd] = [seriesOf(tally, "cause_turns"), seriesOf(tally, "cause_usd")];
  const [turnsOf, usdOf] = [sumByLabel(turns, 0), sumByLabel(usd, 0)];
  const causes = Object.keys({ ...turnsOf, ...usdOf });
  const uses = Object.fromEntries(
    causes.map((cause) => [cause, { turns: turnsOf[cause] ?? 0, usd: usdOf[cause] ?? 0 }]),
  );
  const unknown = { turns: total.turns - sum(turns), usd: Math.max(0, total.usd - sum(usd)) };
  return unknown.turns > 0 || unknown.usd > ROUNDING_USD ? { ...uses, unknown } : uses;
}

function modelsOf(tally: Tally): ModelFigures[] {
  const calls = seriesOf(tally, "tool_calls");
  return Object.entries(sumByLabel(calls, 0))
    .sort(([, a], [, b]) => b - a)
    .map(([model]) => {
      const ofModel = calls.filter(([[name]]) => name === model);
      return { model, valid: 0, repaired: 0, rejected: 0, ...sumByLabel(ofModel, 1) };
    });
}

/** The latency of the turn at this rank, taking the turns in each bucket to be evenly spread. */
function latencyAt(rank: number, tally: Tally): number {
  const counts = sumByLabel(seriesOf(tally, "latency"), 0);
  let [lower, below] = [0, 0];
  for (const upper of LATENCY_BOUNDS_MS) {
    const count = counts[upper] ?? 0;
    if (below + count >= rank) return Math.round(lower + ((upper - lower) * (rank - below)) / count);
    [lower, below] = [upper, below + count];
  }
  return lower;
}

function sum(series: [string[], number][]): number {
  return series.reduce((total, [, value]) => total + value, 0);
}

function sumByLabel(series: [string[], number][], position: number): Record<string, number> {
  const groups = Map.groupBy(series, ([labels]) => labels[position] ?? "");
  return Object.fromEntries([...groups].map(([label, group]) => [label, sum(group)]));
}
