// The attempt loop: admit, call, judge. It does the I/O, and escalation.ts decides what comes next.
import { admitOffline } from "../pool/offline.ts";
import type { Admission, Lease, Settlement } from "../pool/types.ts";
import { GatewayError } from "../shared/errors.ts";
import { createProbe } from "../upstream/probe.ts";
import { type Adjustment, type AttemptRecord, type AttemptResult, failureOf, type Job, type Run } from "./attempt.ts";
import { localCauses, whyNotLocal } from "./causes.ts";
import { interrupted, noAnswer } from "./client-error.ts";
import { nextStep, type Step } from "./escalation.ts";
import { holdLease } from "./lease-holder.ts";
import { clientOf, type RequestContext } from "./request-context.ts";
import { reserveTokens, spendTokens } from "./session-budget.ts";

export interface Answered<Answer> {
  answer: Answer;
  lease: Lease;
}

/** Adds each attempt to `run`. Throws a GatewayError when no tier answers well, and the signal's reason on an abort. */
export async function runAttempts<Answer>(
  context: RequestContext,
  run: Run,
  job: Job<Answer>,
  signal = context.signal,
): Promise<Answered<Answer>> {
  context.runs.push(run);
  while (context.admissions.mayCall) {
    const step = nextStep(run, job.needs);
    if (!step) break;
    if (step.delayMs > 0) {
      context.admissions.settleNow();
      await scheduler.wait(step.delayMs, { signal }).catch(() => {});
    }
    signal.throwIfAborted();
    const askedAt = Date.now();
    using _reservation = await reserveTokens(context, step.needs, step.maxWaitMs, signal);
    const maxWaitMs = Math.max(0, step.maxWaitMs - (Date.now() - askedAt));
    const admission = await admit(context, run, { ...step, maxWaitMs }, signal);
    const attempt: AttemptRecord = { asked: step, admission, waitedMs: Date.now() - askedAt };
    run.attempts.push(attempt);
    const { lease } = admission;
    if (!lease) continue;

    const startedAt = Date.now();
    const input = {
      ...step.changesFor(lease),
      lease,
      promptTokens: step.needs.promptTokens,
      attachmentTokens: step.needs.attachmentTokens ?? 0,
      cause: whyNotLocal(localCauses(run.attempts)),
      isRetry: run.attempts.length > 1,
      maxWaitMs: Math.max(0, step.maxWaitMs - attempt.waitedMs),
      signal,
    };
    const result = await holdLease(context, lease, (hooks) => job.attempt({ ...input, hooks }));
    attempt.result = { ...result, latencyMs: Date.now() - startedAt, endedAt: Date.now(), jitter: context.random() };
    recordSpending(context, lease, result, input.adjustment);
    if (result.ending.kind === "answered") return { answer: result.ending.answer, lease };
    const failure = failureOf(attempt);
    if (!failure) throw signal.reason;
    if (result.irrevocable) throw interrupted(failure, run, job.needs);
  }
  signal.throwIfAborted();
  throw noAnswer(context.config, run, job.needs);
}

export async function admit(
  context: RequestContext,
  { plan, internal }: Run,
  { tiers, avoid, maxWaitMs, needs }: Pick<Step, "tiers" | "avoid" | "maxWaitMs" | "needs">,
  signal: AbortSignal,
): Promise<Admission> {
  const { requestId, session } = context.meta;
  const client = plan.localOnly ? { ...context.meta.client, localOnly: true } : clientOf(context);
  const asked = { ...needs, requestId, session: session.object, client, tiers, avoid, maxWaitMs, moveOn: plan.moveOn };
  let admission = await context.admissions.admit(asked, signal, internal);
  if (!admission) {
    const { config, env } = context;
    context.emit({
      type: "warning",
      message: "The Ledger could not be reached or is being updated, so only local tiers were tried.",
    });
    admission = await admitOffline({ config, env, probe: createProbe(config, env) }, { ...asked, first: false });
  }
  if (admission.demote) context.conversation.state.demoted = true;
  if (!admission.refusal) return admission;
  const { type, message, ...details } = admission.refusal;
  throw new GatewayError(type, message, details);
}

function recordSpending(
  context: RequestContext,
  lease: Lease,
  result: AttemptResult<unknown>,
  adjustment?: Adjustment,
): void {
  const { call, spent, ending, speed } = result;
  const failure = ending.kind === "failed" ? ending : undefined;
  spendTokens(context, spent.tokens);
  context.admissions.unsettled.push({
    leaseId: lease.id,
    result: failure?.result ?? (ending.kind === "cancelled" ? "cancelled" : "ok"),
    reason: failure?.reason,
    retryAfterMs: failure?.retryAfterMs,
    latencyMs: call.latencyMs,
    silentMs: call.silentMs,
    quota: call.quota,
    memory: call.memory,
    learnt: learntFrom(ending, adjustment),
    speed,
    ...spent,
  });
}

/** A quirk is kept only once the server has taken a request that was fitted for it. */
function learntFrom(ending: AttemptResult<unknown>["ending"], adjustment?: Adjustment): Settlement["learnt"] {
  if (ending.kind === "failed") {
    return { lacks: ending.lacks, contextTokens: ending.overflow?.contextTokens, cuts: !ending.refusal };
  }
  return ending.kind !== "cancelled" && adjustment?.trialQuirks?.length
    ? { quirks: adjustment.trialQuirks }
    : undefined;
}
