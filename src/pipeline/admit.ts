// The one Ledger round trip before each upstream call. It also carries the settlement of the call before.

import type { Admission, AdmitRequest, Lease, Settlement } from "../pool/types.ts";
import { GatewayError } from "../shared/errors.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import { admitOffline } from "./admit-offline.ts";
import type { Needs } from "./job.ts";
import { clientOf } from "./route.ts";
import { note, type Turn } from "./turn.ts";
import type { Walk } from "./walk.ts";

/** Past the request's own patience, and the time that a health probe may take, a silent Ledger counts as gone. */
const LEDGER_PATIENCE_MS = 5000;

export async function admit(turn: Turn, walk: Walk, needs: Needs, signal: AbortSignal): Promise<Admission> {
  signal.throwIfAborted();
  const settle = turn.unsettled.pop();
  const request: AdmitRequest = {
    ...needs,
    requestId: turn.ticket.requestId,
    session: turn.ticket.session.object,
    client: clientOf(turn),
    first: !turn.admitted,
    tiers: walk.tiers(),
    moveOn: walk.route.moveOn,
    avoid: walk.avoid,
    maxWaitMs: Math.max(0, walk.patienceMs),
    settle,
  };
  turn.admitted = true;
  const askedAt = Date.now();
  const answer = await ask(turn, request, signal);
  walk.patienceMs -= Date.now() - askedAt;
  if (!answer && settle) turn.unsettled.push(settle);
  if (answer && signal.aborted) giveBack(turn, answer);
  signal.throwIfAborted();
  if (!answer) note(turn, "warning", "The Ledger could not be reached, so only local tiers were tried.");

  const admission = answer ?? admitOffline(turn, request);
  const { outcome, conversation } = turn;
  outcome.budgetWarning ||= admission.budgetUsed >= BUDGET_WARNING;
  outcome.pressure = admission.pressure ?? outcome.pressure;
  if (admission.demote) conversation.state.demoted = true;
  if (!admission.refusal) return admission;
  const { type, message, ...details } = admission.refusal;
  throw new GatewayError(type, message, details);
}

/** Frees the slots of the calls that have ended, before a wait. */
export function settleNow(turn: Turn): void {
  for (const settlement of turn.unsettled.splice(0)) {
    turn.ledger.settle(settlement).catch(() => turn.unsettled.push(settlement));
  }
}

/** Undefined where the Ledger fails or stays silent, or the signal ends the wait. */
function ask(turn: Turn, request: AdmitRequest, signal: AbortSignal): Promise<Admission | undefined> {
  return new Promise((resolve) => {
    let waiting = true;
    const end = (admission?: Admission) => {
      waiting = false;
      stopTimer();
      signal.removeEventListener("abort", walkAway);
      resolve(admission);
    };
    const walkAway = () => {
      end();
      turn.ledger.abandon(request.requestId).catch(() => {});
    };
    const stopTimer = turn.timers.after(request.maxWaitMs + LEDGER_PATIENCE_MS, walkAway);
    signal.addEventListener("abort", walkAway);
    send(turn, request).then(
      (admission) => (waiting ? end(admission) : giveBack(turn, admission)),
      () => end(),
    );
  });
}

async function send(turn: Turn, request: AdmitRequest): Promise<Admission> {
  try {
    return await turn.ledger.admit(request);
  } catch (error) {
    // A deploy restarts the Ledger under calls in flight. A lease that the first call may have got expires.
    const { retryable, overloaded } = error as { retryable?: boolean; overloaded?: boolean };
    if (!retryable || overloaded) throw error;
    return turn.ledger.admit(request);
  }
}

function giveBack(turn: Turn, { lease }: Admission): void {
  if (lease) turn.ledger.settle(unused(lease)).catch(() => {});
}

export function unused({ id }: Lease): Settlement {
  return { leaseId: id, result: "cancelled", tokens: 0, usd: 0, latencyMs: 0 };
}
