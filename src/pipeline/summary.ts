// What a request's attempts add up to: the facts for its headers, its events and its report. It does no I/O.

import type { Admission } from "../pool/types.ts";
import type { Cause, EscalationReason } from "../shared/attempts.ts";
import type { GatewayEvent, ReportedAttempt } from "../shared/events.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import type { Run } from "./attempt.ts";
import { attemptLog, type LogEntry, lastOn } from "./attempt-log.ts";
import { localCauses, whyNotLocal } from "./causes.ts";
import { skipsFirstTier } from "./escalation.ts";
import type { RequestContext } from "./request-context.ts";
import { isNearSessionBudget } from "./session-budget.ts";

export interface Summary {
  /** Of the last call. */
  tier?: string;
  cloud: boolean;
  /** Why the request went to the cloud, if it did. */
  cause?: Cause;
  escalation?: { from: string; reason: EscalationReason };
  /** Repeated calls to the same tier. */
  retries: number;
  budgetWarning: boolean;
  pressure?: Admission["pressure"];
  tokens: number;
  usd: number;
  attempts: ReportedAttempt[];
  events: GatewayEvent[];
}

const GUARD_EVENTS = { loop_detected: "loop", runaway_output: "runaway", tool_validation_failure: undefined } as const;

/** It can be asked at any time: a stream's headers go while an attempt is running. */
export function summarize(context: RequestContext): Summary {
  const { config, runs } = context;
  const budgetWarning = isNearSessionBudget(context);
  const summary: Summary = { cloud: false, retries: 0, budgetWarning, tokens: 0, usd: 0, attempts: [], events: [] };
  for (const run of runs) {
    for (const { result } of run.attempts) {
      summary.tokens += result?.spent.tokens ?? 0;
      summary.usd += result?.spent.usd ?? 0;
    }
    const paid = run.attempts.findIndex(({ admission }) => admission.lease?.cloud);
    if (paid >= 0)
      summary.cause = skipsFirstTier(run.plan) ? "guards" : whyNotLocal(localCauses(run.attempts.slice(0, paid + 1)));
    if (run.internal) continue;
    addSignals(summary, run);
    addLog(summary, run.plan.tiers[0] ?? "", attemptLog(config, run));
  }
  return summary;
}

function addSignals(summary: Summary, { plan, attempts }: Run): void {
  for (const { admission, result } of attempts) {
    const level = plan.settings.memory_pressure.enabled && result?.call.memory?.level;
    summary.budgetWarning ||= admission.budgetUsed >= BUDGET_WARNING;
    summary.pressure = level === "normal" ? undefined : level || (admission.pressure ?? summary.pressure);
  }
}

function addLog(summary: Summary, firstTier: string, log: LogEntry[]): void {
  const called = new Set<string>();
  let from = firstTier;
  for (const [index, { attempt, lease, running, failure }] of log.entries()) {
    const { tier, model, outcome } = attempt;
    if (lease) {
      const earlier = log.slice(0, index);
      const { category = null, reason = "", cause } = lastOn(from, earlier) ?? {};
      const why = reason.replace(/\.$/, "");
      if (tier === from && called.has(tier)) {
        const data = { tier, model, reason: category };
        summary.events.push({ type: "retry", message: `Asked ${tier} again: ${why}.`, data });
      } else if (tier !== from && category && cause !== "capability") {
        const data = { from, to: tier, reason: category, cloud: lease.cloud };
        summary.events.push({ type: "escalation", message: `Moved from ${from} to ${tier}: ${why}.`, data });
      }
      const left = tier !== firstTier && lastOn(firstTier, earlier)?.category;
      const escalated = left && left !== "budget_exceeded" && left !== "cancelled";
      summary.escalation = escalated ? { from: firstTier, reason: left } : undefined;
      summary.retries += Number(called.has(tier));
      summary.tier = from = tier;
      summary.cloud = lease.cloud;
      called.add(tier);
    }
    if (!running) summary.attempts.push(attempt);
    const type =
      outcome === "rejected" && GUARD_EVENTS[failure?.kind === "rejected" ? failure.category : "loop_detected"];
    if (type) summary.events.push({ type, message: attempt.reason ?? "", data: { tier, model, verdict: "break" } });
  }
}
