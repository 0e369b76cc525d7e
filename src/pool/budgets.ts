// The shared budgets and each client's own. A call is admitted while spent plus reserved is under the limit.

import type { Client } from "../shared/client.ts";
import { BUDGET_WARNING } from "../shared/limits.ts";
import { HOUR, SECOND } from "../shared/time.ts";
import type { Block } from "./block.ts";
import { isoTime, secondsUntil } from "./clock.ts";
import type { Core } from "./core.ts";
import { type Claim, NANO } from "./leases.ts";
import { current } from "./meters/period.ts";
import { addToWindow, windowFreeAt, windowTotal } from "./meters/window.ts";
import { clientState } from "./state.ts";
import type { Admission, AdmitRequest } from "./types.ts";

/** What to tell a request that only reservations hold back: they end when their calls do, which nobody knows. */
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
    /** The spent hourly budget, where its policy keeps requests at home. */
    demotedBy: policy === "escalate" && isSpent(hourly) ? hourly : undefined,
  };
}

/** What keeps this client from the cloud. */
export function cloudBlock(core: Core, client: Client, demotedBy: Budget | undefined): Block | undefined {
  const stop = stopAmong(() => [
    cloudBudget(core),
    clientBudget(core, client.id, "cloud_usd_per_day", clientLimits(client).usd),
    ...(demotedBy ? [demotedBy] : []),
  ]);
  if (!stop) return undefined;
  const { budget, isOver } = stop;
  return {
    outcome: "preempted_limited",
    category: "budget_exceeded",
    passable: true,
    isOver,
    ...explain(core, budget),
  };
}

/** A reservation is a worst case and mostly comes back, so a budget that is full but not spent is worth waiting for. */
function stopAmong(read: () => Budget[]): { budget: Budget; isOver?(): boolean } | undefined {
  const full = read().filter(isFull);
  const spent = full.find(isSpent);
  if (spent) return { budget: spent };
  return full[0] && { budget: full[0], isOver: () => !stopAmong(read)?.isOver };
}

export function charge(core: Core, claim: Claim, tokens: number, usd: number): void {
  const { state, clock } = core;
  const client = clientState(state, claim.client);
  if (tokens > 0) {
    announceCrossing(core, hourlyBudget(core), tokens, claim);
    announceCrossing(core, clientBudget(core, claim.client, "tokens_per_day", claim.limits.tokens), tokens, claim);
    addToWindow(state.hourlyTokens, HOUR, clock.now(), tokens);
    current(client.tokens, "daily", clock).used += tokens;
  }
  if (usd > 0) {
    announceCrossing(core, cloudBudget(core), usd, claim);
    announceCrossing(core, clientBudget(core, claim.client, "cloud_usd_per_day", claim.limits.usd), usd, claim);
    for (const counter of [state.cloudUsd, client.cloudUsd]) {
      counter.used = sum(current(counter, "daily", clock).used, usd);
    }
  }
}

/** Rounded, so that ten payments of $0.10 reach a cap of $1. */
export const sum = (a: number, b: number): number => Math.round((a + b) * 1e12) / 1e12;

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

export function refuse(core: Core, budget: Budget, requestId: string): Admission["refusal"] {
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
