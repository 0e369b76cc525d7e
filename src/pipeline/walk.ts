// Where a request stands on its route, and where each setback sends it. It decides, and does no I/O.
import type { Admission, AdmitRequest, Lease } from "../pool/types.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { backoffMs } from "./backoff.ts";
import type { Setback } from "./job.ts";
import { homeTiers, type Route } from "./route.ts";
import type { Turn } from "./turn.ts";

const BUSY_FIRST_WAIT_MS = 250;
const BUSY_LONGEST_WAIT_MS = 4000;

type Failed = Extract<Setback, { kind: "failed" }>;
type Rejected = Extract<Setback, { kind: "rejected" }>;

/** One tier's retries, by kind. */
const noRetries = () => ({ all: 0, corrections: 0, nudges: 0, transient: 0, busy: 0, lastDelayMs: 0 });

export class Walk {
  readonly route: Route;
  readonly avoid: AdmitRequest["avoid"] = { providers: [], targets: [], routes: [] };
  /** What is left of the request's allowance for waiting on slots and cooling keys. */
  patienceMs: number;
  /** It has turned back for the tiers that it passed over, so memory pressure is no longer a reason to pass them. */
  turnedBack = 0;
  readonly #turn: Turn;
  #ahead: string[];
  /** Tiers that were only busy, or never asked. */
  readonly #reserve: Set<string>;
  readonly #busyTargets = new Set<string>();
  /** The last setback gives no leave to go past the current tier. */
  #confined = false;
  #retries = noRetries();
  #correction = { tier: "", text: "" };
  /** Unlike a correction, this follows the request to later tiers. */
  #loopNote = "";
  #rejected = false;

  constructor(turn: Turn, route: Route) {
    const { max_wait_seconds = 30 } = turn.config.reliability.queue;
    this.#turn = turn;
    this.route = route;
    this.#ahead = route.tiers;
    this.#reserve = new Set(route.reserve);
    this.patienceMs = Math.min(turn.ticket.maxWaitSeconds ?? Infinity, max_wait_seconds) * 1000;
  }

  /** The tiers to ask for next. */
  tiers(): string[] {
    return this.#confined ? this.#ahead.slice(0, 1) : this.#ahead;
  }

  correctionFor(tier: string | undefined): string {
    return [this.#loopNote, tier === this.#correction.tier && this.#correction.text].filter(Boolean).join("\n\n");
  }

  arrive({ lease, skipped, demote }: Admission): void {
    for (const { tier, category } of skipped) {
      // Without a lease, the Ledger has already waited for whatever was worth waiting for.
      if (lease && (category === "memory_pressure" || category === "rate_limited")) this.#reserve.add(tier);
    }
    if (!lease || lease.tier === this.#ahead[0]) return;
    if (demote && !this.#ahead.includes(lease.tier)) this.#ahead = homeTiers(this.#turn);
    const index = this.#ahead.indexOf(lease.tier);
    this.#ahead = index < 0 ? [lease.tier, ...this.#ahead] : this.#ahead.slice(index);
    this.#retries = noRetries();
  }

  /** Takes in a setback, and gives the milliseconds to wait before the next attempt. */
  after(lease: Lease, setback: Setback): number {
    this.#confined = !this.route.moveOn.includes(setback.category);
    this.#rejected = setback.kind === "rejected";
    if (setback.kind === "failed") return this.#afterFailure(lease, setback);
    this.#afterRejection(lease, setback);
    return 0;
  }

  /** The history already holds a loop. Says whether the first tier is passed over for it. */
  startInLoop(note: string): boolean {
    this.#loopNote = note;
    const nudges = this.#turn.config.reliability.loop_detection.max_nudges > 0;
    if (nudges) this.#retries.nudges++;
    if (nudges || this.#ahead.length < 2 || !this.route.moveOn.includes("loop_detected")) return false;
    this.#reserve.add(this.#ahead[0] ?? "");
    this.#leave("loop_detected");
    return true;
  }

  /** When nothing further down can serve, goes back to the tiers that were only busy. Says whether there are any. */
  turnBack(): boolean {
    const most = Math.max(1, this.#turn.config.reliability.escalation.max_retries_before_escalate);
    if (this.#rejected || this.turnedBack >= most || this.#reserve.size === 0) return false;
    this.turnedBack++;
    this.#ahead = [...this.route.reserve, ...this.route.tiers].filter((tier) => this.#reserve.has(tier));
    this.#reserve.clear();
    this.#confined = false;
    this.avoid.routes = [];
    this.avoid.targets = this.avoid.targets.filter((target) => !this.#busyTargets.delete(target));
    return true;
  }

  #afterRejection({ tier }: Lease, { category, correction }: Rejected): void {
    const { tool_validation, loop_detection } = this.#turn.config.reliability;
    this.#reserve.delete(tier);
    if (category === "loop_detected") this.#loopNote = correction;
    const again =
      category === "tool_validation_failure"
        ? this.#retry("corrections", tool_validation.max_retries)
        : category === "loop_detected" && this.#retry("nudges", loop_detection.max_nudges);
    const corrects = category === "tool_validation_failure" && tool_validation.retry_with_correction;
    this.#correction = { tier, text: corrects ? correction : "" };
    if (!again) this.#leave(category);
  }

  #afterFailure(lease: Lease, failure: Failed): number {
    const delay = this.#delayBeforeRepeat(lease, failure);
    if (delay !== undefined) return delay;
    if (failure.next === "tier") this.#leave(failure.category);
    else if (failure.next === "provider") this.avoid.providers.push(lease.provider);
    else if (failure.next === "key") this.avoid.routes.push(lease.routeId);
    else this.avoid.targets.push(lease.targetId);
    if (failure.result === "backpressure") this.#reserve.add(lease.tier);
    if (failure.next === "wait" && lease.hasOtherTarget) {
      this.#busyTargets.add(lease.targetId);
      this.#reserve.add(lease.tier);
    }
    return 0;
  }

  /** Undefined where the same target is not to be asked again. */
  #delayBeforeRepeat(lease: Lease, { next, retryAfterMs = 0 }: Failed): number | undefined {
    const { config, deadline, random } = this.#turn;
    const { retry, queue } = config.reliability;
    if (lease.hasOtherTarget) return undefined;
    if (next === "wait" && this.patienceMs > 0) {
      const longest = Math.max(BUSY_LONGEST_WAIT_MS, (queue.max_wait_seconds ?? 0) * 100);
      const wanted = Math.max(retryAfterMs, Math.min(BUSY_FIRST_WAIT_MS * 2 ** this.#retries.busy++, longest));
      const delay = Math.min(wanted, this.patienceMs);
      this.patienceMs -= delay;
      return delay;
    }
    if (next !== "retry") return undefined;
    const delay = Math.max(retryAfterMs, backoffMs(retry, this.#retries.transient, this.#retries.lastDelayMs, random));
    const inTime = delay <= retry.max_delay_seconds * 1000 && Date.now() + delay < deadline;
    if (!inTime || !this.#retry("transient", retry.max_retries)) return undefined;
    this.#retries.lastDelayMs = delay;
    return delay;
  }

  /** Uses up one retry of a kind, if the kind and the tier both have one left. */
  #retry(kind: "corrections" | "nudges" | "transient", most: number): boolean {
    const retries = this.#retries;
    const { max_retries_before_escalate } = this.#turn.config.reliability.escalation;
    if (retries[kind] >= most || retries.all >= max_retries_before_escalate) return false;
    retries[kind]++;
    retries.all++;
    return true;
  }

  #leave(reason: EscalationReason): void {
    this.#ahead = this.route.moveOn.includes(reason) ? this.#ahead.slice(1) : [];
    this.#retries = noRetries();
  }
}
