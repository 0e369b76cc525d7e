// A run's attempts as people read them: one entry for each call, and for each target or key that was passed over.

import type { Config } from "../config/types.ts";
import type { Lease } from "../pool/types.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import { own } from "../shared/json.ts";
import { type AttemptFailure, type AttemptRecord, failureOf, type Run } from "./attempt.ts";
import { causeOfFailure } from "./causes.ts";
import { skipsFirstTier } from "./escalation.ts";

export interface LogEntry {
  attempt: ReportedAttempt;
  /** Absent for a skip. */
  lease?: Lease;
  /** The call has not ended, so `attempt` is not yet to be shown. */
  running?: boolean;
  failure?: AttemptFailure;
}

export function attemptLog(config: Config, { plan, attempts }: Run): LogEntry[] {
  const log: LogEntry[] = [];
  if (skipsFirstTier(plan)) {
    const [tier = ""] = plan.tiers;
    const skip = { tier, model: own(config.tiers, tier)?.[0]?.model ?? "", key: null, latency_ms: 0 };
    log.push({
      attempt: { ...skip, outcome: "rejected", category: "loop_detected", reason: plan.loop?.reason, cause: "guards" },
    });
  }
  for (const record of attempts) {
    for (const skip of skipsOf(config, record, log)) if (isNew(skip, log)) log.push({ attempt: skip });
    if (record.admission.lease) log.push(callEntry(record.admission.lease, record, plan.deadline));
  }
  return log;
}

export const lastOn = (tier: string, log: LogEntry[]) => log.findLast(({ attempt }) => attempt.tier === tier)?.attempt;

export function lastLike({ tier, model, key }: ReportedAttempt, log: LogEntry[]): ReportedAttempt | undefined {
  return log.findLast(({ attempt: it }) => it.tier === tier && it.model === model && it.key === key)?.attempt;
}

/** A skip is listed once, however many admissions repeat it. */
function isNew(skip: ReportedAttempt, log: LogEntry[]): boolean {
  return lastLike(skip, log)?.category !== skip.category || skip.latency_ms > 0;
}

/** The Ledger's skips, and the tiers of a provider that the request has given up on, which the Ledger leaves out. */
function skipsOf(config: Config, { asked, admission }: AttemptRecord, log: LogEntry[]): ReportedAttempt[] {
  const { tiers, avoid } = asked;
  const { lease, skipped } = admission;
  if (avoid.providers.length === 0) return skipped;
  const passed = tiers.slice(0, lease ? Math.max(0, tiers.indexOf(lease.tier)) : undefined);
  const unreachable = {
    key: null,
    latency_ms: 0,
    outcome: "preempted_open",
    category: "server_error",
    cause: "offline",
  } as const;
  const lost = passed
    .filter((tier) => !lastOn(tier, log))
    .flatMap((tier) =>
      (own(config.tiers, tier) ?? [])
        .filter(({ provider }) => avoid.providers.includes(provider))
        .map(({ provider, model }) => ({
          tier,
          model,
          ...unreachable,
          cloud: own(config.providers, provider)?.cloud,
          reason: "its provider cannot be reached",
        })),
    );
  return [...skipped, ...lost].sort((a, b) => tiers.indexOf(a.tier) - tiers.indexOf(b.tier));
}

function callEntry(lease: Lease, record: AttemptRecord, deadline: number): LogEntry {
  const { result } = record;
  const failure = failureOf(record);
  const attempt: ReportedAttempt = {
    tier: lease.tier,
    model: lease.model,
    key: lease.key?.label ?? null,
    latency_ms: result?.latencyMs ?? 0,
    outcome: "success",
    cloud: lease.cloud,
    calls: result?.calls,
    ...(failure && {
      outcome: outcomeOf(failure),
      category: failure.category,
      reason: failure.reason,
      cause: causeOfFailure(failure),
    }),
    ...(result?.ending.kind === "cancelled" && (result.endedAt >= deadline ? OUT_OF_TIME : CANCELLED)),
  };
  return { attempt, lease, running: !result, failure };
}

const OUT_OF_TIME = { outcome: "failed", category: "timeout", reason: "the request ran out of time" } as const;
const CANCELLED = { outcome: "failed", category: "cancelled", reason: "the answer was no longer wanted" } as const;

function outcomeOf(failure: AttemptFailure): ReportedAttempt["outcome"] {
  if (failure.kind === "rejected") return "rejected";
  return failure.category === "rate_limited" ? "deferred_backpressure" : "failed";
}
