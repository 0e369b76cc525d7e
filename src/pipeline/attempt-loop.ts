// The attempt loop: admit, call, judge. It does the I/O, and escalation.ts decides what comes next.
import { type Admission, type Lease, RENEW_EVERY_MS } from "../pool/types.ts";
import { GatewayError } from "../shared/errors.ts";
import { estimateTokens } from "../shared/tokens.ts";
import { unused } from "./admissions.ts";
import { admitOffline } from "./admit-offline.ts";
import { type AttemptRecord, type AttemptResult, failureOf, type Job, type Needs, type Run } from "./attempt.ts";
import { interrupted, noAnswer } from "./client-error.ts";
import { nextStep, type Step } from "./escalation.ts";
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
  for (let step = nextStep(run); step && context.admissions.mayCall; step = nextStep(run)) {
    if (step.delayMs > 0) {
      context.admissions.settleNow();
      await scheduler.wait(step.delayMs, { signal }).catch(() => {});
    }
    signal.throwIfAborted();
    const askedAt = Date.now();
    const needs = needsAt(step, job.needs);
    using _reservation = await reserveTokens(context, needs, step.maxWaitMs, signal);
    const maxWaitMs = Math.max(0, step.maxWaitMs - (Date.now() - askedAt));
    const admission = await admit(context, run, { ...step, maxWaitMs }, needs, signal);
    const attempt: AttemptRecord = { asked: step, admission, waitedMs: Date.now() - askedAt };
    run.attempts.push(attempt);
    const { lease } = admission;
    if (!lease) continue;

    const startedAt = Date.now();
    const correction = step.correctionFor(lease.tier);
    const result = await holdLease(context, lease, () => job.attempt({ lease, correction, signal }));
    attempt.result = { ...result, latencyMs: Date.now() - startedAt, endedAt: Date.now(), jitter: context.random() };
    book(context, lease, result);
    if (result.ending.kind === "answered") return { answer: result.ending.answer, lease };
    const failure = failureOf(attempt);
    if (!failure) throw signal.reason;
    if (result.irrevocable) throw interrupted(failure);
  }
  signal.throwIfAborted();
  throw noAnswer(context.config, run);
}

function needsAt(step: Step, needs: Needs): Needs {
  const promptTokens = needs.promptTokens + Math.ceil(estimateTokens(step.correctionFor(step.tiers[0])));
  return { ...needs, promptTokens, complex: needs.complex && !step.returning };
}

export async function admit(
  context: RequestContext,
  { plan, internal }: Run,
  { tiers, avoid, maxWaitMs }: Pick<Step, "tiers" | "avoid" | "maxWaitMs">,
  needs: Needs,
  signal: AbortSignal,
): Promise<Admission> {
  const { requestId, session } = context.ticket;
  const client = clientOf(context);
  const asked = { ...needs, requestId, session: session.object, client, tiers, avoid, maxWaitMs, moveOn: plan.moveOn };
  let admission = await context.admissions.admit(asked, signal, internal);
  if (!admission) {
    context.emit({ type: "warning", message: "The Ledger could not be reached, so only local tiers were tried." });
    admission = admitOffline(context, { ...asked, first: false });
  }
  if (admission.demote) context.conversation.state.demoted = true;
  if (!admission.refusal) return admission;
  const { type, message, ...details } = admission.refusal;
  throw new GatewayError(type, message, details);
}

/** Renews the lease for as long as the call runs. */
async function holdLease<T>({ ledger, timers, admissions }: RequestContext, lease: Lease, call: () => Promise<T>) {
  const renew = () => {
    ledger.renew(lease.id).catch(() => {});
    stopRenewing = timers.after(RENEW_EVERY_MS, renew);
  };
  let stopRenewing = timers.after(RENEW_EVERY_MS, renew);
  try {
    return await call();
  } catch (error) {
    admissions.unsettled.push(unused(lease));
    throw error;
  } finally {
    stopRenewing();
  }
}

function book(context: RequestContext, lease: Lease, { call, spent, ending }: AttemptResult<unknown>): void {
  const failure = ending.kind === "failed" ? ending : undefined;
  spendTokens(context, spent.tokens);
  context.admissions.unsettled.push({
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
