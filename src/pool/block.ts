import { type Attempt, type Cause, isUnfit } from "../shared/attempts.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import type { AdmitRequest } from "./types.ts";

/** Why a target or key cannot take a call now. */
export interface Block {
  outcome: "preempted_open" | "preempted_limited" | "failed";
  category: NonNullable<Attempt["category"]>;
  /** Where the category does not tell it. */
  cause?: Cause;
  reason: string;
  /** The context that the request is too long for. */
  contextTokens?: number;
  /** When it ends by itself; absent or Infinity where it does not. */
  freeAt?: number;
  /** What a request could queue for. */
  wait?: "slot" | "time";
  /** Where only the reservations of calls in flight fill a budget: tells when that is no longer so. */
  isOver?(): boolean;
  /** The next tier may be tried whatever `escalate_on` says, since nothing has failed. */
  passable?: true;
}

export const DISABLED: Block = {
  outcome: "preempted_limited",
  category: "model_unavailable",
  reason: "its provider is disabled",
  passable: true,
};

export const UNLISTED: Block = {
  outcome: "failed",
  category: "server_error",
  reason: "the Mac gives no model list, so it is not known whether the model is local",
};

const CAUSES: Partial<Record<Block["category"], Cause>> = {
  context_overflow: "context",
  memory_pressure: "memory",
  rate_limited: "busy",
  upstream_refused: "refused",
  budget_exceeded: "refused",
};

export const causeOfBlock = ({ cause, category }: Block): Cause => cause ?? CAUSES[category] ?? "server";

export const isUnfitBlock = (block: Block): boolean => isUnfit(causeOfBlock(block));

export function mayPass({ moveOn }: AdmitRequest, { passable, category }: Block): boolean {
  return passable || moveOn.some((reason) => reason === category);
}

/** Whether the request is too long for the local tiers, and asks not to go to the cloud for that reason. */
export function stopsAtOverflow(request: AdmitRequest, skips: (Block & { cloud: boolean })[]): boolean {
  if (!request.stopAtOverflow) return false;
  const local = skips.filter(({ cloud }) => !cloud);
  return (
    local.every(isUnfitBlock) &&
    (Boolean(request.outgrownTokens) || local.some((skip) => causeOfBlock(skip) === "context"))
  );
}

export function largestContext(skips: (Block & { cloud: boolean })[]): number | undefined {
  return (
    skips.reduce((most, { cloud, contextTokens = 0 }) => (cloud ? most : Math.max(most, contextTokens)), 0) || undefined
  );
}

export function skippedAttempt(
  skip: Block & Pick<Attempt, "tier" | "model" | "key"> & { cloud: boolean },
  latency_ms = 0,
): ReportedAttempt {
  const { tier, model, key, outcome, category, reason, cloud } = skip;
  return {
    tier,
    model,
    key,
    latency_ms,
    outcome,
    category,
    reason,
    cause: causeOfBlock(skip),
    ...(cloud && { cloud }),
  };
}

export function rateLimited(reason: string, freeAt: number): Block {
  return { outcome: "preempted_limited", category: "rate_limited", reason, freeAt, wait: "time" };
}

/** Of several blocks, the one that ends last tells the true wait. */
export function longer<T extends Block>(a: T | undefined, b: T | undefined): T | undefined {
  return a && b ? ((b.freeAt ?? Infinity) > (a.freeAt ?? Infinity) ? b : a) : (a ?? b);
}
