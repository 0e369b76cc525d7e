import type { Reliability } from "../config/types.ts";

type Settings = Reliability["retry"];

const GROWTH: Record<Settings["strategy"], (retry: number, multiplier: number) => number> = {
  exponential: (retry, multiplier) => multiplier ** retry,
  linear: (retry) => retry + 1,
  fixed: () => 1,
};

const JITTER: Record<Settings["jitter"], (delay: { step: number; first: number; last: number }) => [number, number]> = {
  none: ({ step }) => [step, step],
  full: ({ step }) => [0, step],
  equal: ({ step }) => [step / 2, step],
  decorrelated: ({ first, last }) => [first, Math.max(first, last) * 3],
};

/** Milliseconds to wait before a retry, counted from 0. `lastMs` is the wait before the one before. */
export function backoffMs(settings: Settings, retry: number, lastMs: number, random: () => number): number {
  const first = settings.initial_delay_seconds * 1000;
  const most = settings.max_delay_seconds * 1000;
  const step = Math.min(most, first * GROWTH[settings.strategy](retry, settings.multiplier));
  const [low, high] = JITTER[settings.jitter]({ step, first, last: lastMs });
  return Math.min(most, low + random() * (high - low));
}
