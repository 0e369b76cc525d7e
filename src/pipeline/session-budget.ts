// `per_session`. Reservations live in memory: they belong to requests that end with this object anyway.
import { GatewayError } from "../shared/errors.ts";
import type { Needs } from "./job.ts";
import { note, type Turn } from "./turn.ts";

const WARNING = 0.8;

function limitOf({ config }: Turn): number {
  const { enabled, per_session } = config.reliability.token_budget;
  return (enabled && per_session) || Infinity;
}

/** Applies what the session had spent before this request. */
export function reviewBudget(turn: Turn): void {
  const { state } = turn.conversation;
  const limit = limitOf(turn);
  turn.outcome.budgetWarning ||= state.tokens >= limit * WARNING;
  if (turn.config.reliability.token_budget.policy !== "escalate") state.demoted = false;
  else state.demoted ||= state.tokens >= limit;
}

/** Holds the most that one attempt can cost, until it is disposed of. */
export function reserveTokens(turn: Turn, { promptTokens, maxTokens, choices }: Needs): Disposable {
  const { conversation } = turn;
  const limit = limitOf(turn);
  const stops = turn.config.reliability.token_budget.policy === "hard_stop";
  if (stops && conversation.state.tokens + conversation.reserved >= limit) throw refusal(turn, limit);
  const tokens = promptTokens + maxTokens * choices;
  conversation.reserved += tokens;
  return {
    [Symbol.dispose]() {
      conversation.reserved -= tokens;
    },
  };
}

export function spendTokens(turn: Turn, tokens: number): void {
  const { conversation } = turn;
  const limit = limitOf(turn);
  const before = conversation.state.tokens;
  const spent = before + tokens;
  turn.tokens += tokens;
  conversation.state.tokens = spent;
  conversation.touch();
  turn.outcome.budgetWarning ||= spent >= limit * WARNING;
  const hit = before < limit && spent >= limit;
  if (!hit && !(before < limit * WARNING && spent >= limit * WARNING)) return;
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
