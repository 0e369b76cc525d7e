// The attempt loop: get leave for a target, call it, judge the answer, then retry or escalate.
import type { Lease } from "../pool/types.ts";
import { RENEW_EVERY_MS } from "../pool/types.ts";
import { LIMITS } from "../shared/limits.ts";
import { estimateTokens } from "../shared/tokens.ts";
import { admit, settleNow, unused } from "./admit.ts";
import { giveUp, interrupted } from "./give-up.ts";
import type { Attempted, Job, Needs } from "./job.ts";
import { Logbook } from "./logbook.ts";
import { reserveTokens, spendTokens } from "./session-budget.ts";
import type { Turn } from "./turn.ts";
import type { Walk } from "./walk.ts";

export interface Won<Answer> {
  answer: Answer;
  lease: Lease;
}

/** Throws a GatewayError when no tier gives a good answer, and the signal's reason once it is aborted. */
export async function pursue<Answer>(
  turn: Turn,
  walk: Walk,
  job: Job<Answer>,
  signal = turn.signal,
  log = new Logbook(turn, walk),
): Promise<Won<Answer>> {
  while (turn.calls < LIMITS.upstreamCalls) {
    signal.throwIfAborted();
    if (walk.tiers().length === 0 && !walk.turnBack()) break;
    // Counted before the wait for leave, since the members of a group share the limit.
    turn.calls++;
    const needs = needsNow(job.needs, walk);
    using _reservation = await reserveTokens(turn, walk, needs, signal);
    const admission = await admit(turn, walk, needs, signal);
    log.admission(admission);
    walk.arrive(admission);
    const { lease } = admission;
    if (!lease) {
      turn.calls--;
      if (walk.turnBack()) continue;
      break;
    }

    const startedAt = Date.now();
    const attempted = await holding(turn, lease, () => job.attempt(lease, walk.correctionFor(lease.tier), signal));
    book(turn, lease, attempted);
    log.attempt(lease, attempted, Date.now() - startedAt);
    const { ending } = attempted;
    if (ending.kind === "answered") return { answer: ending.answer, lease };
    if (ending.kind === "cancelled") throw signal.reason;
    if (attempted.irrevocable) throw interrupted(ending);

    const delay = walk.after(lease, ending);
    if (delay > 0) {
      settleNow(turn);
      await scheduler.wait(delay, { signal }).catch(() => {});
    }
  }
  throw giveUp(log);
}

function needsNow(needs: Needs, walk: Walk): Needs {
  const promptTokens = needs.promptTokens + Math.ceil(estimateTokens(walk.correctionFor(walk.tiers()[0])));
  return { ...needs, promptTokens, complex: needs.complex && walk.turnedBack === 0 };
}

/** Keeps the lease alive for as long as the call runs. */
async function holding<T>(turn: Turn, lease: Lease, call: () => Promise<T>): Promise<T> {
  const renew = () => {
    turn.ledger.renew(lease.id).catch(() => {});
    stopRenewing = turn.timers.after(RENEW_EVERY_MS, renew);
  };
  let stopRenewing = turn.timers.after(RENEW_EVERY_MS, renew);
  try {
    return await call();
  } catch (error) {
    turn.unsettled.push(unused(lease));
    throw error;
  } finally {
    stopRenewing();
  }
}

function book(turn: Turn, lease: Lease, { call, spent, ending }: Attempted<unknown>): void {
  const failure = ending.kind === "failed" ? ending : undefined;
  spendTokens(turn, spent.tokens);
  turn.usd += spent.usd;
  turn.unsettled.push({
    leaseId: lease.id,
    result: failure?.result ?? (ending.kind === "cancelled" ? "cancelled" : "ok"),
    reason: failure?.reason,
    retryAfterMs: failure?.retryAfterMs,
    latencyMs: call.latencyMs,
    quota: call.quota,
    memory: call.memory,
    ...spent,
  });
}
