// Decides where a request goes next: the same target again, a wait, the next tier, or nowhere. It does no I/O, and
// keeps nothing: each decision replays the attempts so far.

import type { AdmitRequest, Lease } from "../pool/types.ts";
import { type EscalationReason, isUnfit } from "../shared/attempts.ts";
import { estimateTokens } from "../shared/text-tokens.ts";
import {
  type Adjustment,
  type AttemptInput,
  type AttemptRecord,
  type Failed,
  failureOf,
  type Needs,
  type Plan,
  type Rejected,
  type Run,
} from "./attempt.ts";
import { localCauses } from "./causes.ts";
import { TierRetries } from "./tier-retries.ts";

/** Reasons that will still hold in a minute. */
const LASTING = new Set<string>(["context_overflow", "model_unavailable", "upstream_refused", "budget_exceeded"]);

export interface Step extends Pick<AdmitRequest, "tiers" | "avoid" | "maxWaitMs"> {
  needs: Needs & Pick<AdmitRequest, "stopAtOverflow">;
  delayMs: number;
  changesFor(lease: Lease): Pick<AttemptInput, "correction" | "constrain" | "adjustment">;
}

/** Undefined where nothing is left to try. */
export function nextStep({ plan, attempts }: Run, needs: Needs): Step | undefined {
  const position = new ChainPosition(plan, needs);
  for (const attempt of attempts) position.advance(attempt);
  // Do not ask for a shorter history if a local tier had room and failed for another reason.
  return position.step(plan.stopAtOverflow && !skipsFirstTier(plan) && localCauses(attempts).every(isUnfit));
}

/** True if a loop in the history makes the request pass over its first tier. */
export function skipsFirstTier({ loop, tiers, moveOn, settings }: Plan): boolean {
  return Boolean(loop) && !settings.loop_detection.max_nudges && tiers.length > 1 && moveOn.includes("loop_detected");
}

class ChainPosition {
  readonly #plan: Plan;
  #needs: Step["needs"];
  readonly #adjustments = new Map<string, Adjustment>();
  /** Targets that refused an image. */
  readonly #blind = new Set<string>();
  /** True while every failure and skip so far has had a reason in LASTING. */
  #onlyUnfit = true;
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
  #retries: TierRetries;
  #waitLeftMs: number;
  #delayMs = 0;
  #correction = { tier: "", text: "", constrain: false };
  /** Unlike a correction, this follows the request to later tiers. */
  #loopNote: string;

  constructor(plan: Plan, needs: Needs) {
    this.#needs = needs;
    this.#plan = plan;
    this.#retries = new TierRetries(plan);
    this.#ahead = plan.tiers;
    this.#reserve = new Set(plan.reserve);
    this.#waitLeftMs = plan.maxWaitMs;
    this.#loopNote = plan.loop?.correction ?? "";
    if (plan.loop && plan.settings.loop_detection.max_nudges) this.#retries.noteFirstNudge();
    if (!skipsFirstTier(plan)) return;
    this.#reserve.add(plan.tiers[0] ?? "");
    this.#leaveTier("loop_detected");
  }

  step(stopAtOverflow: boolean | undefined): Step | undefined {
    const [tier] = this.#ahead;
    if (tier === undefined) return undefined;
    const { tier: corrected, text, constrain } = this.#correction;
    const correctionFor = (tier: string) => [this.#loopNote, tier === corrected && text].filter(Boolean).join("\n\n");
    return {
      tiers: this.#confined ? [tier] : this.#ahead,
      avoid: this.#avoid,
      needs: {
        ...this.#needs,
        promptTokens: this.#needs.promptTokens + Math.ceil(estimateTokens(correctionFor(tier))),
        // On a return to skipped tiers, memory pressure must not skip them again.
        complex: this.#needs.complex && this.#returns === 0,
        stopAtOverflow,
      },
      maxWaitMs: Math.max(0, this.#waitLeftMs),
      delayMs: this.#delayMs,
      changesFor: (lease) => ({
        correction: correctionFor(lease.tier),
        constrain: constrain && lease.tier === corrected,
        adjustment: this.#adjustments.get(lease.targetId),
      }),
    };
  }

  advance(attempt: AttemptRecord): void {
    const { lease, skipped } = attempt.admission;
    const failure = failureOf(attempt);
    this.#waitLeftMs -= attempt.waitedMs + (attempt.result?.call.queuedMs ?? 0);
    this.#delayMs = 0;
    this.#onlyUnfit &&= [...skipped, failure].every((end) => !end?.category || LASTING.has(end.category));
    if (lease) this.#arrive(lease, attempt);
    else this.#ahead = [];
    if (lease && failure) {
      this.#confined = !this.#plan.moveOn.includes(failure.category);
      this.#rejected = failure.kind === "rejected";
      if (failure.kind === "rejected") this.#afterRejection(lease, failure);
      else if (!this.#adjust(lease, failure)) this.#afterFailure(lease, failure, attempt);
    }
    if (this.#ahead.length === 0) this.#returnToReserve();
    if (this.#ahead.length === 0) this.#returnWithoutImages();
  }

  #arrive({ tier }: Lease, { admission: { skipped, demote } }: AttemptRecord): void {
    for (const skip of skipped) {
      if (skip.category === "memory_pressure" || skip.category === "rate_limited") this.#reserve.add(skip.tier);
    }
    if (tier === this.#ahead[0]) return;
    if (demote && !this.#ahead.includes(tier)) this.#ahead = this.#plan.localTiers;
    const index = this.#ahead.indexOf(tier);
    this.#ahead = index < 0 ? [tier, ...this.#ahead] : this.#ahead.slice(index);
    this.#retries = new TierRetries(this.#plan);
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

  /** When no vision model can serve, the text-only ones get a note in place of each image. */
  #returnWithoutImages(): void {
    if (!this.#needs.requires?.vision || !this.#onlyUnfit) return;
    this.#needs = { ...this.#needs, requires: { ...this.#needs.requires, vision: false } };
    this.#ahead = this.#plan.tiers;
    this.#confined = false;
    this.#avoid.targets = this.#avoid.targets.filter((target) => !this.#blind.has(target));
  }

  #afterRejection({ tier }: Lease, { category, correction, doubt, badCall }: Rejected): void {
    const { tool_validation } = this.#plan.settings;
    this.#reserve.delete(tier);
    if (category === "loop_detected") this.#loopNote = correction;
    // The guard raises each doubt once, so that retry needs no limit.
    const again =
      doubt ||
      (category === "tool_validation_failure"
        ? this.#retries.take("correction")
        : category === "loop_detected" && this.#retries.take("nudge"));
    const isLast = !this.#retries.has("correction");
    const corrects = category === "tool_validation_failure" && tool_validation.retry_with_correction;
    this.#correction = { tier, text: corrects ? correction : "", constrain: corrects && Boolean(badCall) && isLast };
    if (!again) this.#leaveTier(category);
  }

  /** Records what a refusal has shown. True if the same target is to be asked again, with the request changed. */
  #adjust({ targetId }: Lease, { adjust, lacks, overflow }: Failed): boolean {
    const known = this.#adjustments.get(targetId);
    const quirks = [...(known?.quirks ?? []), ...(adjust?.quirks ?? [])];
    const supports = lacks ? { ...known?.supports, [lacks]: false } : known?.supports;
    const trialQuirks = [...(known?.trialQuirks ?? []), ...(adjust?.trialQuirks ?? [])];
    this.#adjustments.set(targetId, { ...known, ...adjust, quirks, trialQuirks, supports });
    if (lacks === "vision") this.#blind.add(targetId);
    // A refusal wastes no generation, and another model counts differently, so it rules out no other context.
    const { promptTokens: counted, outgrown = 1 } = overflow ?? {};
    if (counted) this.#needs = { ...this.#needs, promptTokens: counted, countedTokens: counted };
    if (adjust && this.#retries.takeAdjustment()) return true;
    if (overflow) this.#needs = { ...this.#needs, outgrownTokens: Math.max(outgrown, this.#needs.outgrownTokens ?? 0) };
    return false;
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
    if (!lease.cloud && !this.#confined) this.#putEarlierTiersBeforeCloud();
    if (failure.next === "wait" && lease.hasOtherTarget) {
      this.#busyTargets.add(lease.targetId);
      this.#reserve.add(lease.tier);
    }
  }

  /** A sticky tier that is busy or broken is no reason to pay, while the tiers that it passed over have not been asked. */
  #putEarlierTiersBeforeCloud(): void {
    const { reserve, localTiers } = this.#plan;
    const cloudAt = this.#ahead.findIndex((tier) => !localTiers.includes(tier));
    if (cloudAt < 0) return;
    const passedOver = reserve.filter((tier) => localTiers.includes(tier) && this.#reserve.delete(tier));
    this.#ahead = this.#ahead.toSpliced(cloudAt, 0, ...passedOver);
  }

  /** Undefined where the same target is not to be asked again. */
  #delayBeforeRetry(failure: Failed, { result }: AttemptRecord): number | undefined {
    if (failure.next === "retry") return result && this.#retries.takeBackoff(failure, result);
    if (failure.next !== "wait" || this.#waitLeftMs <= 0) return undefined;
    const delay = this.#retries.takeWait(failure, this.#waitLeftMs);
    this.#waitLeftMs -= delay;
    return delay;
  }

  #leaveTier(reason: EscalationReason): void {
    this.#ahead = this.#plan.moveOn.includes(reason) ? this.#ahead.slice(1) : [];
    this.#retries = new TierRetries(this.#plan);
  }
}
