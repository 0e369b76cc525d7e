// `per_session`. Reservations live in memory: they belong to requests that end with this object anyway.

import { GatewayError } from "../shared/errors.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import { SECOND } from "../shared/time.ts";
import type { Needs } from "./attempt.ts";
import type { Conversation } from "./conversations.ts";
import type { RequestContext } from "./request-context.ts";

function limitOf({ config }: RequestContext): number {
  const { enabled, per_session } = config.reliability.token_budget;
  return (enabled && per_session) || Infinity;
}

export function isNearSessionBudget(context: RequestContext): boolean {
  return context.conversation.state.tokens >= limitOf(context) * BUDGET_WARNING;
}

/** Applies what the session had spent before this request. */
export function reviewBudget(context: RequestContext): void {
  const { state } = context.conversation;
  const limit = limitOf(context);
  const { enabled, policy } = context.config.reliability.token_budget;
  if (!enabled || policy !== "escalate") state.demoted = false;
  else state.demoted ||= state.tokens >= limit;
}

/** Holds the most that one attempt can cost, until it is disposed of. It waits where only reservations are in the way. */
export async function reserveTokens(
  context: RequestContext,
  needs: Needs,
  maxWaitMs: number,
  signal: AbortSignal,
): Promise<Disposable> {
  const { conversation } = context;
  const limit = context.config.reliability.token_budget.policy === "hard_stop" ? limitOf(context) : Infinity;
  const until = Date.now() + maxWaitMs;
  while (conversation.state.tokens + conversation.reserved >= limit) {
    if (conversation.state.tokens >= limit || Date.now() >= until) throw refusal(context, limit);
    // The request that holds the reservation may be queueing for this one's slot.
    context.admissions.settleNow();
    await nextRelease(conversation, until - Date.now(), signal);
    signal.throwIfAborted();
  }
  const tokens = needs.promptTokens + needs.maxTokens * needs.choices;
  conversation.reserved += tokens;
  return {
    [Symbol.dispose]() {
      conversation.reserved -= tokens;
      for (const wake of [...conversation.waiting]) wake();
    },
  };
}

function nextRelease({ waiting }: Conversation, ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      waiting.delete(wake);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, ms);
    waiting.add(wake);
    signal.addEventListener("abort", wake);
  });
}

export function spendTokens(context: RequestContext, tokens: number): void {
  const { conversation } = context;
  const limit = limitOf(context);
  const before = conversation.state.tokens;
  const spent = before + tokens;
  conversation.state.tokens = spent;
  conversation.touch();
  const hit = before < limit && spent >= limit;
  if (!hit && !(before < limit * BUDGET_WARNING && spent >= limit * BUDGET_WARNING)) return;
  context.emit({
    type: "budget",
    message: `A session has reached ${hit ? "" : "80% of "}the per_session budget of ${limit} tokens.`,
    alert: hit ? "budget_hit" : undefined,
    data: { budget: "per_session", state: hit ? "spent" : "warning", spent, limit },
  });
}

function refusal(context: RequestContext, limit: number): GatewayError {
  const { conversation } = context;
  const { tokens: spent } = conversation.state;
  const budget = `the per_session budget of ${limit} tokens`;
  const data = { budget: "per_session", state: "refused", spent, limit };
  context.emit({ type: "budget", message: `A request was refused by ${budget}.`, data });
  if (spent < limit) {
    const message = `What is left of ${budget} is reserved by requests in flight. Try again when they have ended.`;
    return new GatewayError("budget_exceeded", message, { retryAfter: 1 });
  }
  const resetsAt = conversation.expiresAt();
  const message = `This session has spent ${budget}. It resets after 24 idle hours (at ${new Date(resetsAt).toISOString()}), when an admin resets it, or with a new session id.`;
  return new GatewayError("budget_exceeded", message, { retryAfter: Math.ceil((resetsAt - Date.now()) / SECOND) });
}
