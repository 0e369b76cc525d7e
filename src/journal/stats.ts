// Turns counters into the figures of GET /admin/stats.
import type { Figures, ModelFigures, Stats } from "../shared/admin-api.ts";
import type { Step } from "./history.ts";
import { type Counter, isAnswer, LATENCY_BOUNDS_MS, merge, seriesOf, type Tally } from "./tally.ts";

export function summarize(steps: Step[]): Pick<Stats, "totals" | "series" | "models"> {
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
    tokens: total("tokens"),
    cloud_usd: total("usd"),
    by_tier: sumByLabel(answered, 1),
    rescues_by_cause: sumByLabel(seriesOf(tally, "rescues"), 0),
    latency_ms: turns > 0 ? { p50: latencyAt(0.5 * turns, tally), p95: latencyAt(0.95 * turns, tally) } : null,
  };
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
