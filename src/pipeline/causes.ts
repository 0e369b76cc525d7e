// Why a request went to the cloud, as one word for the owner.
import { type Cause, isUnfit } from "../shared/attempts.ts";
import type { AttemptFailure, AttemptRecord } from "./attempt.ts";
import { failureOf } from "./attempt.ts";

export function causeOfFailure(failure: AttemptFailure): Cause {
  if (failure.kind === "rejected") return "guards";
  if (failure.category === "context_overflow") return "context";
  if (failure.lacks) return "capability";
  if (failure.server === "out_of_memory") return "memory";
  if (failure.result === "unreachable") return "offline";
  if (failure.result === "request") return "refused";
  return failure.category === "rate_limited" ? "busy" : "server";
}

/** How each local tier last ended, in the order in which they were met. */
export function localCauses(attempts: AttemptRecord[]): Cause[] {
  const causes = new Map<string, Cause>();
  for (const attempt of attempts) {
    const { skipped, lease } = attempt.admission;
    for (const { tier, cloud, cause } of skipped) if (!cloud) causes.set(tier, cause ?? "server");
    const failure = failureOf(attempt);
    if (lease && failure && !lease.cloud) causes.set(lease.tier, causeOfFailure(failure));
  }
  return [...causes.values()];
}

/** A tier that could have taken the request explains more than one that never could. */
export function whyNotLocal(causes: Cause[]): Cause {
  return (
    causes.findLast((cause) => !isUnfit(cause)) ?? causes.find((cause) => cause === "context") ?? causes[0] ?? "asked"
  );
}
