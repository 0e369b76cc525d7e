// Counters over time. Each range keeps its open step in the journal's head and its past steps in one row.

import type { StatsRange } from "../shared/admin-api.ts";
import { DAY, HOUR, MINUTE } from "../shared/time.ts";
import type { Rows } from "./rows.ts";
import { merge, type Tally } from "./tally.ts";

export const RANGES: Record<StatsRange, { stepMs: number; steps: number }> = {
  "1h": { stepMs: MINUTE, steps: 60 },
  "24h": { stepMs: 30 * MINUTE, steps: 48 },
  "7d": { stepMs: 3 * HOUR, steps: 56 },
  "30d": { stepMs: DAY, steps: 30 },
};

export const RANGE_NAMES = Object.keys(RANGES) as StatsRange[];

export interface TallyInterval {
  start: number;
  tally: Tally;
}

export type OpenSteps = Partial<Record<StatsRange, TallyInterval>>;

export interface History {
  add(tally: Tally, now: number): void;
  /** Every step of the range, oldest first. */
  steps(now: number): TallyInterval[];
}

export function createHistory(range: StatsRange, open: OpenSteps, rows: Rows): History {
  const { stepMs, steps } = RANGES[range];
  const row = `journal:steps:${range}`;
  let loaded: TallyInterval[] | undefined;
  const past = () => (loaded ??= rows.get<TallyInterval[]>(row) ?? []);
  const write = () => rows.put(row, past());
  const startOf = (time: number) => time - (time % stepMs);

  return {
    add(tally, now) {
      let step = open[range];
      if (!step || step.start < startOf(now)) {
        if (step) {
          loaded = [...past(), step].slice(-steps);
          rows.changed(write);
        }
        step = { start: startOf(now), tally: {} };
        open[range] = step;
      }
      merge(step.tally, tally);
    },

    steps(now) {
      const tallies = new Map([...past(), open[range]].map((step) => [step?.start, step?.tally]));
      return Array.from({ length: steps }, (_, index) => {
        const start = startOf(now) - (steps - 1 - index) * stepMs;
        return { start, tally: tallies.get(start) ?? {} };
      });
    },
  };
}
