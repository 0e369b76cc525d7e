// Decides where a request goes next: the same target again, a wait, the next tier, or nowhere. It does no I/O, and
// keeps nothing: each decision replays the attempts so far.
import type { AdmitRequest, Lease } from "../pool/types.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { type AttemptRecord, type Failed, failureOf, type Plan, type Rejected, type Run } from "./attempt.ts";
import { backoffMs } from "./backoff.ts";

const BUSY_FIRST_WAIT_MS = 250;
const BUSY_LONGEST_WAIT_MS = 4000;

export interface Step extends Pick<AdmitRequest, "tiers" | "avoid" | "maxWaitMs"> {
  delayMs: number;
  /** It is back at tiers that it passed over, so memory pressure is no longer a reason to pass them. */
  returning: boolean;
  correctionFor(tier: string | undefined): string;
}

/** Undefined where nothing is left to try. */
export function nextStep({ plan, attempts }: Run): Step | undefined {
  const position = new Position(plan);
  for (const attempt of attempts) position.advance(attempt);
  return position.step();
}

/** True if a loop in the history makes the request pass over its first tier. */
export function skipsFirstTier({ loop, tiers, moveOn, settings }: Plan): boolean {
  return Boolean(loop) && !settings.loop_detection.max_nudges && tiers.length > 1 && moveOn.includes("loop_detected");
}

/** One tier's retries, by kind. */
const noRetries = () => ({ all: 0, corrections: 0, nudges: 0, transient: 0, busy: 0, lastDelayMs: 0 });

class Position {
  readonly #plan: Plan;
  readonly #avoid: Step["avoid"] = { providers: [], targets: [], routes: [] };
  /** The current tier, and those after it. */
  #ahead: string[];
  /** Tiers that were only busy, or never asked. */
  readonly #reserve: Set<string>;
  readonly #busyTargets = new Set<string>();
  /** True if `escalate_on` does not cover the last failure. */
  #confined = false;
  #rejected = false;
  #returns = 0;
  #retries = noRetries();
  #waitLeftMs: number;
  #delayMs = 0;
  #correction = { tier: "", text: "" };
  /** Unlike a correction, this follows the request to later tiers. */
  #loopNote: string;

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#ahead = plan.tiers;
    this.#reserve = new Set(plan.reserve);
    this.#waitLeftMs = plan.maxWaitMs;
    this.#loopNote = plan.loop?.correction ?? "";
    if (plan.loop && plan.settings.loop_detection.max_nudges) this.#retries.nudges++;
    if (!skipsFirstTier(plan)) return;
    this.#reserve.add(plan.tiers[0] ?? "");
    this.#leaveTier("loop_detected");
  }

  step(): Step | undefined {
    if (this.#ahead.length === 0) return undefined;
    const { tier: corrected, text } = this.#correction;
    return {
      tiers: this.#confined ? this.#ahead.slice(0, 1) : this.#ahead,
      avoid: this.#avoid,
      maxWaitMs: Math.max(0, this.#waitLeftMs),
      delayMs: this.#delayMs,
      returning: this.#returns > 0,
      correctionFor: (tier) => [this.#loopNote, tier === corrected && text].filter(Boolean).join("\n\n"),
    };
  }

  advance(attempt: AttemptRecord): void {
    const { lease } = attempt.admission;
    const failure = failureOf(attempt);
    this.#waitLeftMs -= attempt.waitedMs;
    this.#delayMs = 0;
    if (lease) this.#arrive(lease, attempt);
    else this.#ahead = [];
    if (lease && failure) {
      this.#confined = !this.#plan.moveOn.includes(failure.category);
      this.#rejected = failure.kind === "rejected";
      if (failure.kind === "rejected") this.#afterRejection(lease, failure);
      else this.#afterFailure(lease, failure, attempt);
    }
    if (this.#ahead.length === 0) this.#returnToReserve();
  }

  #arrive({ tier }: Lease, { admission: { skipped, demote } }: AttemptRecord): void {
    for (const skip of skipped) {
      if (skip.category === "memory_pressure" || skip.category === "rate_limited") this.#reserve.add(skip.tier);
    }
    if (tier === this.#ahead[0]) return;
    if (demote && !this.#ahead.includes(tier)) this.#ahead = this.#plan.homeTiers;
    const index = this.#ahead.indexOf(tier);
    this.#ahead = index < 0 ? [tier, ...this.#ahead] : this.#ahead.slice(index);
    this.#retries = noRetries();
  }

  /** When no later tier can serve, goes back to the tiers that were only busy. */
  #returnToReserve(): void {
    const { reserve, tiers, settings } = this.#plan;
    if (this.#rejected || this.#returns >= Math.max(1, settings.escalation.max_retries_before_escalate)) return;
    this.#returns++;
    this.#ahead = [...reserve, ...tiers].filter((tier) => this.#reserve.has(tier));
    this.#reserve.clear();
    this.#confined = false;
    this.#avoid.routes = [];
    this.#avoid.targets = this.#avoid.targets.filter((target) => !this.#busyTargets.delete(target));
  }

  #afterRejection({ tier }: Lease, { category, correction }: Rejected): void {
    const { tool_validation, loop_detection } = this.#plan.settings;
    this.#reserve.delete(tier);
    if (category === "loop_detected") this.#loopNote = correction;
    const again =
      category === "tool_validation_failure"
        ? this.#takeRetry("corrections", tool_validation.max_retries)
        : category === "loop_detected" && this.#takeRetry("nudges", loop_detection.max_nudges);
    const corrects = category === "tool_validation_failure" && tool_validation.retry_with_correction;
    this.#correction = { tier, text: corrects ? correction : "" };
    if (!again) this.#leaveTier(category);
  }

  #afterFailure(lease: Lease, failure: Failed, attempt: AttemptRecord): void {
    const delay = lease.hasOtherTarget ? undefined : this.#delayBeforeRetry(failure, attempt);
    if (delay !== undefined) {
      this.#delayMs = delay;
      return;
    }
    if (failure.next === "tier") this.#leaveTier(failure.category);
    else if (failure.next === "provider") this.#avoid.providers.push(lease.provider);
    else if (failure.next === "key") this.#avoid.routes.push(lease.routeId);
    else this.#avoid.targets.push(lease.targetId);
    if (failure.result === "backpressure") this.#reserve.add(lease.tier);
    if (failure.next === "wait" && lease.hasOtherTarget) {
      this.#busyTargets.add(lease.targetId);
      this.#reserve.add(lease.tier);
    }
  }

  /** Undefined where the same target is not to be asked again. */
  #delayBeforeRetry({ next, retryAfterMs = 0 }: Failed, { result }: AttemptRecord): number | undefined {
    const { deadline, maxWaitMs, settings } = this.#plan;
    const retries = this.#retries;
    if (next === "wait" && this.#waitLeftMs > 0) {
      const longest = Math.max(BUSY_LONGEST_WAIT_MS, maxWaitMs / 10);
      const wanted = Math.max(retryAfterMs, Math.min(BUSY_FIRST_WAIT_MS * 2 ** retries.busy++, longest));
      const delay = Math.min(wanted, this.#waitLeftMs);
      this.#waitLeftMs -= delay;
      return delay;
    }
    if (next !== "retry" || !result) return undefined;
    const backoff = backoffMs(settings.retry, retries.transient, retries.lastDelayMs, () => result.jitter);
    const delay = Math.max(retryAfterMs, backoff);
    const inTime = delay <= settings.retry.max_delay_seconds * 1000 && result.endedAt + delay < deadline;
    if (!inTime || !this.#takeRetry("transient", settings.retry.max_retries)) return undefined;
    retries.lastDelayMs = delay;
    return delay;
  }

  /** Uses up one retry of a kind, if the kind and the tier both have one left. */
  #takeRetry(kind: "corrections" | "nudges" | "transient", most: number): boolean {
    const retries = this.#retries;
    if (retries[kind] >= most || retries.all >= this.#plan.settings.escalation.max_retries_before_escalate)
      return false;
    retries[kind]++;
    retries.all++;
    return true;
  }

  #leaveTier(reason: EscalationReason): void {
    this.#ahead = this.#plan.moveOn.includes(reason) ? this.#ahead.slice(1) : [];
    this.#retries = noRetries();
  }
}
