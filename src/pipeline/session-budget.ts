// `per_session`. Reservations live in memory: they belong to requests that end with this object anyway.

import type { Conversation } from "../session/conversations.ts";
import { GatewayError } from "../shared/errors.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import { settleNow } from "./admit.ts";
import type { Needs } from "./job.ts";
import { note, type Turn } from "./turn.ts";
import type { Walk } from "./walk.ts";

function limitOf({ config }: Turn): number {
  const { enabled, per_session } = config.reliability.token_budget;
  return (enabled && per_session) || Infinity;
}

/** Applies what the session had spent before this request. */
export function reviewBudget(turn: Turn): void {
  const { state } = turn.conversation;
  const limit = limitOf(turn);
  turn.outcome.budgetWarning ||= state.tokens >= limit * BUDGET_WARNING;
  const { enabled, policy } = turn.config.reliability.token_budget;
  if (!enabled || policy !== "escalate") state.demoted = false;
  else state.demoted ||= state.tokens >= limit;
}

/** Holds the most that one attempt can cost, until it is disposed of. It waits where only reservations are in the way. */
export async function reserveTokens(turn: Turn, walk: Walk, needs: Needs, signal: AbortSignal): Promise<Disposable> {
  const { conversation } = turn;
  const limit = turn.config.reliability.token_budget.policy === "hard_stop" ? limitOf(turn) : Infinity;
  while (conversation.state.tokens + conversation.reserved >= limit) {
    if (conversation.state.tokens >= limit || walk.patienceMs <= 0) throw refusal(turn, limit);
    // The request that holds the reservation may be queueing for this one's slot.
    settleNow(turn);
    const since = Date.now();
    await nextRelease(conversation, walk.patienceMs, signal);
    walk.patienceMs -= Date.now() - since;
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

export function spendTokens(turn: Turn, tokens: number): void {
  const { conversation } = turn;
  const limit = limitOf(turn);
  const before = conversation.state.tokens;
  const spent = before + tokens;
  turn.tokens += tokens;
  conversation.state.tokens = spent;
  conversation.touch();
  turn.outcome.budgetWarning ||= spent >= limit * BUDGET_WARNING;
  const hit = before < limit && spent >= limit;
  if (!hit && !(before < limit * BUDGET_WARNING && spent >= limit * BUDGET_WARNING)) return;
  turn.events.push({
    type: "budget",
    message: `A session has reached ${hit ? "" : "80% of "}the per_session budget of ${limit} tokens.`,
    alert: hit ? "budget_hit" : undefined,
    data: { budget: "per_session", state: hit ? "spent" : "warning", spent, limit },
  });
}

function refusal(turn: Turn, limit: number): GatewayError {
  const { conversation } = turn;
  const { tokens: spent } = conversation.state;
  const budget = `the per_session budget of ${limit} tokens`;
  note(turn, "budget", `A request was refused by ${budget}.`, {
    budget: "per_session",
    state: "refused",
    spent,
    limit,
  });
  if (spent < limit) {
    const message = `What is left of ${budget} is reserved by requests in flight. Try again when they have ended.`;
    return new GatewayError("budget_exceeded", message, { retryAfter: 1 });
  }
  const resetsAt = conversation.expiresAt();
  const message = `This session has spent ${budget}. It resets after 24 idle hours (at ${new Date(resetsAt).toISOString()}), when an admin resets it, or with a new session id.`;
  return new GatewayError("budget_exceeded", message, { retryAfter: Math.ceil((resetsAt - Date.now()) / 1000) });
}
