import type { Clock } from "../clock.ts";

/** The start of the next period, in UTC. */
const NEXT = {
  daily: (date: Date) => Date.UTC(date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate() + 1),
  monthly: (date: Date) => Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1),
  yearly: (date: Date) => Date.UTC(date.getUTCFullYear() + 1, 0),
  total: () => Infinity,
};

export type Period = keyof typeof NEXT;

/** A sum that starts again with each calendar period. */
export interface PeriodCounter {
  used: number;
  period?: Period;
  endsAt: number;
}

export const newCounter = (): PeriodCounter => ({ used: 0, endsAt: 0 });

/** Brings the counter up to date, and returns it. A change of period keeps what was used. */
export function current(counter: PeriodCounter, period: Period, clock: Clock): PeriodCounter {
  const now = clock.now();
  if (now < counter.endsAt && period === counter.period) return counter;
  if (now >= counter.endsAt) counter.used = 0;
  counter.period = period;
  counter.endsAt = clock.fromWall(NEXT[period](new Date(clock.toWall(now))));
  return counter;
}
