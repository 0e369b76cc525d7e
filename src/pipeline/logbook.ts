// Writes down one walk: its attempt list, its events, and what the headers say of retries and escalation.
import type { Admission, Lease } from "../pool/types.ts";
import type { Outcome } from "../shared/attempts.ts";
import { GatewayError } from "../shared/errors.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import { own } from "../shared/json.ts";
import type { Attempted, Setback } from "./job.ts";
import { note, type Turn } from "./turn.ts";
import type { Walk } from "./walk.ts";

export interface Entry {
  attempt: ReportedAttempt;
  /** Absent for a skip, and for a call that answered or was cancelled. */
  setback?: Setback;
}

const GUARD_EVENTS = { loop_detected: "loop", runaway_output: "runaway", tool_validation_failure: undefined } as const;

export class Logbook {
  readonly entries: Entry[] = [];
  /** Seconds until something that was skipped frees up, as the last admission saw it. */
  retryAfter: number | undefined;
  readonly #turn: Turn;
  readonly #walk: Walk;
  readonly #called = new Set<string>();
  #tier: string | undefined;

  constructor(turn: Turn, walk: Walk) {
    this.#turn = turn;
    this.#walk = walk;
    this.#tier = walk.route.tiers[0];
  }

  /** Call it before the walk arrives at the lease. */
  admission({ lease, skipped, retryAfter }: Admission): void {
    const order = this.#walk.tiers();
    const passed = order.slice(0, lease ? Math.max(0, order.indexOf(lease.tier)) : undefined);
    const skips = [...skipped, ...passed.flatMap((tier) => this.#behindLostProvider(tier))];
    for (const skip of skips.sort((a, b) => order.indexOf(a.tier) - order.indexOf(b.tier))) this.skip(skip);
    this.retryAfter = retryAfter;
    if (lease) this.#arrive(lease);
  }

  /** A skip is listed once, however many admissions repeat it. */
  skip(skip: ReportedAttempt): void {
    const same = this.entries.findLast(
      ({ attempt }) => attempt.tier === skip.tier && attempt.model === skip.model && attempt.key === skip.key,
    );
    const isNews = same?.attempt.category !== skip.category || skip.latency_ms > 0;
    if (isNews) this.#add({ attempt: skip });
  }

  attempt({ tier, model, key }: Lease, { ending, calls, call }: Attempted<unknown>, latency_ms: number): void {
    const attempt: ReportedAttempt = { tier, model, key: key?.label ?? null, latency_ms, outcome: "success", calls };
    const level = call.memory?.level;
    if (level && this.#turn.config.reliability.memory_pressure.enabled) {
      this.#turn.outcome.pressure = level === "normal" ? undefined : level;
    }
    if (ending.kind === "answered") this.#add({ attempt });
    else if (ending.kind === "cancelled") this.#add({ attempt: { ...attempt, ...cancellation(this.#turn) } });
    else {
      const { category, reason } = ending;
      this.#add({ attempt: { ...attempt, outcome: outcomeOf(ending), category, reason }, setback: ending });
      const event = ending.kind === "rejected" && GUARD_EVENTS[ending.category];
      if (event) note(this.#turn, event, reason, { tier, model, verdict: "break" });
    }
  }

  #add(entry: Entry): void {
    this.entries.push(entry);
    this.#turn.attempts.push(entry.attempt);
  }

  #arrive({ tier, model, cloud }: Lease): void {
    const turn = this.#turn;
    const from = this.#tier ?? tier;
    const { category = null, reason = "" } = this.#lastOn(from) ?? {};
    const why = reason.replace(/\.$/, "");
    if (this.#called.has(tier)) turn.outcome.retries++;
    if (tier === from && this.#called.has(tier)) {
      note(turn, "retry", `Asked ${tier} again: ${why}.`, { tier, model, reason: category });
    } else if (tier !== from && category) {
      note(turn, "escalation", `Moved from ${from} to ${tier}: ${why}.`, { from, to: tier, reason: category, cloud });
    }
    this.#called.add(tier);
    this.#tier = tier;

    const [start = tier] = this.#walk.route.tiers;
    const left = tier !== start && this.#lastOn(start)?.category;
    const escalated = left && left !== "budget_exceeded" && left !== "cancelled";
    Object.assign(turn.outcome, { tier, cloud, escalation: escalated ? { from: start, reason: left } : undefined });
  }

  #lastOn(tier: string): ReportedAttempt | undefined {
    return this.entries.findLast(({ attempt }) => attempt.tier === tier)?.attempt;
  }

  /** The Ledger says nothing of what the request itself has given up on. */
  #behindLostProvider(tier: string): ReportedAttempt[] {
    const { providers } = this.#walk.avoid;
    if (providers.length === 0 || this.#lastOn(tier)) return [];
    const skip = { tier, key: null, latency_ms: 0, outcome: "preempted_open", category: "server_error" } as const;
    return (own(this.#turn.config.tiers, tier) ?? [])
      .filter(({ provider }) => providers.includes(provider))
      .map(({ model }) => ({ ...skip, model, reason: "its provider cannot be reached" }));
  }
}

function outcomeOf(setback: Setback): Outcome {
  if (setback.kind === "rejected") return "rejected";
  return setback.category === "rate_limited" ? "deferred_backpressure" : "failed";
}

function cancellation({ signal }: Turn): Pick<ReportedAttempt, "outcome" | "category" | "reason"> {
  return signal.reason instanceof GatewayError && signal.reason.type === "timeout"
    ? { outcome: "failed", category: "timeout", reason: "the request ran out of time" }
    : { outcome: "failed", category: "cancelled", reason: "the answer was no longer wanted" };
}
