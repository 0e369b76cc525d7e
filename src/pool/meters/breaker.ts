import type { Reliability } from "../../config/types.ts";
import { SECOND } from "../../shared/time.ts";
import { FORGET_AFTER_MS } from "./penalty.ts";

export type BreakerSettings = Reliability["circuit_breaker"];
export type BreakerState = "closed" | "open" | "half_open";

export interface Breaker {
  /** The times of the latest failures since the last success. */
  failures: number[];
  /** Present from opening until closing. The breaker is half-open from `retryAt`. `streaming`: a trial is answering. */
  outage?: { since: number; retryAt: number; successes: number; reason: string; onTrial: boolean; streaming?: boolean };
  forced?: "open" | "closed";
}

export const newBreaker = (): Breaker => ({ failures: [] });

export function breakerState({ forced, outage }: Breaker, settings: BreakerSettings, now: number): BreakerState {
  if (forced) return forced;
  if (!outage || !settings.enabled) return "closed";
  return now < outage.retryAt ? "open" : "half_open";
}

export function recentFailures(breaker: Breaker, settings: BreakerSettings, now: number): number[] {
  const windowMs = Math.min(settings.failure_window_seconds * SECOND, FORGET_AFTER_MS);
  return breaker.failures.filter((at) => now - at < windowMs);
}

/** A trial is a call that was let through a half-open breaker. Once it has opened, only trials count. */
interface BreakerCall {
  now: number;
  trial: boolean;
}

/** Returns whether the failure is enough to open the breaker. The caller decides, since it may blame another. */
export function recordFailure(breaker: Breaker, settings: BreakerSettings, { now, trial }: BreakerCall): boolean {
  if (!settings.enabled || breaker.forced) return false;
  if (breaker.outage) return trial && now >= breaker.outage.retryAt;
  breaker.failures = [...recentFailures(breaker, settings, now), now].slice(-settings.failure_threshold);
  return breaker.failures.length >= settings.failure_threshold;
}

/** Returns whether the success closed the breaker. */
export function recordSuccess(breaker: Breaker, settings: BreakerSettings, { now, trial }: BreakerCall): boolean {
  const { outage } = breaker;
  if (outage && settings.enabled) {
    if (!trial || now < outage.retryAt || ++outage.successes < settings.success_threshold) return false;
  }
  closeBreaker(breaker);
  return outage !== undefined;
}

export function openBreaker(breaker: Breaker, settings: BreakerSettings, now: number, reason: string): void {
  const retryAt = now + settings.cooldown_seconds * SECOND;
  breaker.outage = { since: now, retryAt, successes: 0, reason, onTrial: false };
}

export function closeBreaker(breaker: Breaker): void {
  breaker.failures = [];
  breaker.outage = undefined;
}
