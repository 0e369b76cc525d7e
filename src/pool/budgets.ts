// The shared budgets and each client's own. A call needs enough money for all of it, but only some tokens left.

import type { Client } from "../shared/client.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import { HOUR, SECOND } from "../shared/time.ts";
import { MIN_OUTPUT_TOKENS, type OutputLimit } from "./access.ts";
import type { Block } from "./block.ts";
import { type Claim, NANO } from "./claim.ts";
import { isoTime, secondsUntil } from "./clock.ts";
import type { Core } from "./core.ts";
import { current } from "./meters/period.ts";
import { addToWindow, windowFreeAt, windowTotal } from "./meters/window.ts";
import { clientState } from "./state.ts";
import type { Admission, AdmitRequest } from "./types.ts";

/** The Retry-After for a request that only reservations hold back. Nobody knows when their calls will end. */
const RESERVED_RETRY_MS = 5 * SECOND;

export interface Budget {
  name: "per_hour" | "cloud_usd_per_day" | "tokens_per_day";
  /** Absent for a shared budget. */
  client?: { id: string; name: string };
  spent: number;
  reserved: number;
  /** Infinity where there is none. */
  limit: number;
  /** When a budget that is spent has room again. */
  resetsAt(): number;
}

export function hourlyBudget({ config, state, clock, leases }: Core): Budget {
  const { enabled, per_hour } = config.reliability.token_budget;
  const limit = (enabled && per_hour) || Infinity;
  return {
    name: "per_hour",
    spent: windowTotal(state.hourlyTokens, HOUR, clock.now()),
    reserved: leases.held("all").tokens,
    limit,
    resetsAt: () => windowFreeAt(state.hourlyTokens, HOUR, clock.now(), limit),
  };
}

export function cloudBudget({ config, state, clock, leases }: Core): Budget {
  const { used, endsAt } = current(state.cloudUsd, "daily", clock);
  const limit = config.reliability.token_budget.cloud_usd_per_day ?? Infinity;
  const reserved = leases.held("all").nanoUsd / NANO;
  return { name: "cloud_usd_per_day", spent: used, reserved, limit, resetsAt: () => endsAt };
}

function clientBudget(core: Core, id: string, name: "tokens_per_day" | "cloud_usd_per_day", limit = Infinity): Budget {
  const client = clientState(core.state, id);
  const held = core.leases.held("client", id);
  const [counter, reserved] =
    name === "tokens_per_day" ? [client.tokens, held.tokens] : [client.cloudUsd, held.nanoUsd / NANO];
  const { used, endsAt } = current(counter, "daily", core.clock);
  return { name, client: { id, name: client.name }, spent: used, reserved, limit, resetsAt: () => endsAt };
}

export function clientLimits({ limits }: Client): Claim["limits"] {
  return { tokens: limits?.tokens_per_day || undefined, usd: limits?.cloud_usd_per_day };
}

/** What the token budgets mean for a request. */
export function checkTokens(core: Core, { client }: AdmitRequest) {
  const { policy } = core.config.reliability.token_budget;
  const hourly = hourlyBudget(core);
  const own = () => clientBudget(core, client.id, "tokens_per_day", clientLimits(client).tokens);
  return {
    budgetUsed: Math.max(...[hourly, own()].map(({ spent, limit }) => spent / limit)),
    stop: stopAmong(() => (policy === "hard_stop" ? [own(), hourlyBudget(core)] : [own()])),
    /** The spent hourly budget, where its policy keeps requests local. */
    demotedBy: policy === "escalate" && isSpent(hourly) ? hourly : undefined,
  };
}

/**
 * The output limit at which a cloud call passes no cap, or why there is none. Other calls' reservations mostly come
 * back, so a request that may wait does so, rather than have its reply cut short by them.
 */
export function affordable(
  core: Core,
  client: Client,
  quote: { promptUsd: number; outputUsd: number },
  asked: OutputLimit,
  { demotedBy, mayWait }: { demotedBy: Budget | undefined; mayWait: boolean },
): OutputLimit | Block {
  const blocked = { outcome: "preempted_limited", category: "budget_exceeded", passable: true } as const;
  const budgets = [cloudBudget(core), clientBudget(core, client.id, "cloud_usd_per_day", clientLimits(client).usd)];
  const spent = demotedBy ?? budgets.find(isSpent);
  if (spent) return { ...blocked, ...explain(core, spent) };

  const tokensFor = (usd: number) => {
    const left = sum(usd, -quote.promptUsd);
    return left < 0 ? -1 : Math.min(asked.maxTokens, quote.outputUsd ? Math.floor(left / quote.outputUsd) : Infinity);
  };
  const alone = (budget: Budget) => tokensFor(budget.limit - budget.spent);
  const now = (budget: Budget) => tokensFor(budget.limit - budget.spent - budget.reserved);
  const least = Math.min(asked.maxTokens, MIN_OUTPUT_TOKENS);
  const short = budgets.find((budget) => alone(budget) < least);
  if (short) {
    const cost = (quote.promptUsd + least * quote.outputUsd).toPrecision(2);
    const reason = `what is left of ${title(short)} does not cover this request, which may cost $${cost} or more`;
    const freeAt = short.resetsAt();
    return { ...blocked, reason: `${reason}; it resets at ${isoTime(core.clock, freeAt)}`, freeAt };
  }
  const wanted = mayWait ? Math.min(...budgets.map(alone)) : least;
  const reserved = budgets.find((budget) => now(budget) < wanted);
  if (reserved) {
    const before = core.leases.held("all").nanoUsd;
    return { ...blocked, ...explain(core, reserved), isOver: () => core.leases.held("all").nanoUsd !== before };
  }
  const maxTokens = Math.min(...budgets.map(now));
  return maxTokens < asked.maxTokens ? { maxTokens, limitedBy: "budget" } : asked;
}

/** A reservation is a worst case and mostly comes back, so a budget that is full but not spent is worth waiting for. */
function stopAmong(read: () => Budget[]): { budget: Budget; isOver?(): boolean } | undefined {
  const full = read().filter(isFull);
  const spent = full.find(isSpent);
  if (spent) return { budget: spent };
  return full[0] && { budget: full[0], isOver: () => !stopAmong(read)?.isOver };
}

export function chargeTokens(core: Core, claim: Claim, tokens: number): void {
  const { state, clock } = core;
  if (tokens === 0) return;
  announceCrossing(core, hourlyBudget(core), tokens, claim);
  announceCrossing(core, clientBudget(core, claim.client, "tokens_per_day", claim.limits.tokens), tokens, claim);
  addToWindow(state.hourlyTokens, HOUR, clock.now(), tokens);
  current(clientState(state, claim.client).tokens, "daily", clock).used += tokens;
}

/** A negative amount gives money back. */
export function chargeUsd(core: Core, claim: Claim, usd: number): void {
  const { state, clock } = core;
  if (usd === 0) return;
  announceCrossing(core, cloudBudget(core), usd, claim);
  announceCrossing(core, clientBudget(core, claim.client, "cloud_usd_per_day", claim.limits.usd), usd, claim);
  for (const counter of [state.cloudUsd, clientState(state, claim.client).cloudUsd]) {
    counter.used = Math.max(0, sum(current(counter, "daily", clock).used, usd));
  }
  const totals = state.keys.get(claim.key)?.totals;
  if (totals) totals.usd = Math.max(0, sum(totals.usd, usd));
}

/** Rounded, so that ten payments of $0.10 reach a cap of $1. */
const sum = (a: number, b: number): number => Math.round((a + b) * 1e12) / 1e12;

const isFull = ({ spent, reserved, limit }: Budget) => sum(spent, reserved) >= limit;
const isSpent = ({ spent, limit }: Budget) => spent >= limit;

function title({ name, client, limit }: Budget): string {
  const size = name === "cloud_usd_per_day" ? `$${limit}` : `${limit} tokens`;
  return `the ${name} budget of ${client ? `client key ${client.name} (${size})` : size}`;
}

function explain(core: Core, budget: Budget): { reason: string; freeAt?: number } {
  if (budget.limit === 0) return { reason: `${title(budget)} allows no cloud spend` };
  if (!isSpent(budget)) {
    const reason = `what is left of ${title(budget)} is reserved by requests in flight, until they end`;
    return { reason, freeAt: core.clock.now() + RESERVED_RETRY_MS };
  }
  const freeAt = budget.resetsAt();
  return { reason: `${title(budget)} is spent, and resets at ${isoTime(core.clock, freeAt)}`, freeAt };
}

export function budgetRefusal(core: Core, budget: Budget, requestId: string): Admission["refusal"] {
  const { reason, freeAt = 0 } = explain(core, budget);
  const message = `The request was refused: ${reason}.`;
  core.events.refusal(subject(budget), { type: "budget", message, requestId, data: facts(budget, "refused") });
  return {
    type: "budget_exceeded",
    message: `${message} Wait until then, or ask the gateway's owner to raise the budget.`,
    retryAfter: secondsUntil(core.clock, freeAt),
  };
}

function announceCrossing(core: Core, budget: Budget, amount: number, claim: Claim): void {
  const spent = sum(budget.spent, amount);
  const crosses = (share: number) => budget.spent / budget.limit < share && spent / budget.limit >= share;
  const hit = crosses(1);
  if (!hit && !crosses(BUDGET_WARNING)) return;
  core.events.transition(subject(budget), {
    type: "budget",
    message: `Spending has reached ${hit ? "" : "80% of "}${title(budget)}.`,
    requestId: claim.request,
    alert: hit ? "budget_hit" : undefined,
    data: facts({ ...budget, spent }, hit ? "spent" : "warning"),
  });
}

const subject = ({ name, client }: Budget) => `${name} ${client?.id ?? ""}`;

const facts = ({ name, client, spent, limit }: Budget, state: string) => ({
  budget: name,
  client: client?.id ?? null,
  state,
  spent,
  limit,
});
