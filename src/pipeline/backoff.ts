import type { Reliability } from "../config/types.ts";
import { SECOND } from "../shared/time.ts";

type RetrySettings = Reliability["retry"];

const GROWTH: Record<RetrySettings["strategy"], (retry: number, multiplier: number) => number> = {
  exponential: (retry, multiplier) => multiplier ** retry,
  linear: (retry) => retry + 1,
  fixed: () => 1,
};

const JITTER: Record<
  RetrySettings["jitter"],
  (delay: { step: number; first: number; last: number }) => [number, number]
> = {
  none: ({ step }) => [step, step],
  full: ({ step }) => [0, step],
  equal: ({ step }) => [step / 2, step],
  decorrelated: ({ first, last }) => [first, Math.max(first, last) * 3],
};

/** Milliseconds to wait before a retry, counted from 0. `lastMs` is the previous retry's wait. */
export function backoffMs(settings: RetrySettings, retry: number, lastMs: number, random: () => number): number {
  const first = settings.initial_delay_seconds * SECOND;
  const most = settings.max_delay_seconds * SECOND;
  const step = Math.min(most, first * GROWTH[settings.strategy](retry, settings.multiplier));
  const [low, high] = JITTER[settings.jitter]({ step, first, last: lastMs });
  return Math.min(most, low + random() * (high - low));
}
