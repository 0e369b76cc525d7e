import { DAY } from "../../shared/time.ts";

export const FORGET_AFTER_MS = DAY;

/** Time out of service, longer with each strike. */
export interface Penalty {
  strikes: number;
  since: number;
  until: number;
}

export const newPenalty = (): Penalty => ({ strikes: 0, since: 0, until: 0 });

/**
 * Starts the next penalty, of `durationMs(earlier strikes)`. Returns false while one is running: calls that were in
 * flight together fail together, and that is one strike.
 */
export function strike(penalty: Penalty, now: number, durationMs: (strikes: number) => number): boolean {
  if (now < penalty.until) return false;
  // Counted from the penalty's end. Otherwise a penalty of a whole day would always reset the strikes.
  if (now - Math.max(penalty.since, penalty.until) >= FORGET_AFTER_MS) penalty.strikes = 0;
  penalty.since = now;
  penalty.until = now + durationMs(penalty.strikes++);
  return true;
}
