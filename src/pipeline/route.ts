// From the `model` of a request to the tiers that may answer it.
import type { Config, Group, Reliability } from "../config/types.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { type Client, forbidden } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { own } from "../shared/json.ts";
import type { Turn } from "./turn.ts";

export interface Route {
  /** In order. */
  tiers: string[];
  /** Earlier tiers that a sticky session passes over, to turn back to if nothing else can serve. */
  reserve: string[];
  /** The reasons for which the request may leave a tier. */
  moveOn: EscalationReason[];
}

const COVERED: Record<Reliability["escalation"]["escalate_on"][number], EscalationReason[]> = {
  tool_validation_failure: ["tool_validation_failure"],
  loop_detected: ["loop_detected", "runaway_output"],
  timeout: ["timeout"],
  server_error: ["server_error", "circuit_open", "rate_limited", "model_unavailable", "upstream_refused"],
};

export function mayUse(config: Config, client: Client, tier: string): boolean {
  if (client.tiers && !client.tiers.includes(tier)) return false;
  const targets = own(config.tiers, tier) ?? [];
  return targets.some(({ provider }) => !(client.localOnly && own(config.providers, provider)?.cloud));
}

/** The client as admission sees it: a session that has spent its budget under `escalate` stays at home. */
export function clientOf({ ticket, conversation }: Turn): Client {
  return conversation.state.demoted ? { ...ticket.client, localOnly: true } : ticket.client;
}

export function resolveAlias(config: Config, model = "auto"): string {
  return own(config.aliases, model) ?? model;
}

export function planRoute(turn: Turn, model: string | undefined): Route | Group {
  const { config, ticket, conversation } = turn;
  const { chain, enabled } = config.reliability.escalation;
  const name = resolveAlias(config, model);
  const group = own(config.groups, name);
  const isTier = Object.hasOwn(config.tiers, name);
  const asked = group?.tiers ?? (!isTier ? chain : chain.includes(name) ? chain.slice(chain.indexOf(name)) : [name]);
  const tiers = asked.filter((tier) => mayUse(config, ticket.client, tier));
  if (tiers.length === 0 || (isTier && tiers[0] !== name)) throw forbidden(ticket.client);

  const members = group && tiers.filter((tier) => mayUse(config, clientOf(turn), tier));
  if (group && members?.length) return { mode: group.mode, tiers: members };
  if (conversation.state.demoted) return homeRoute(turn);
  const moveOn = reasonsToMoveOn(config);
  if (!enabled) return { tiers: tiers.slice(0, 1), reserve: [], moveOn };
  const start = Math.max(0, tiers.indexOf(conversation.state.sticky?.tier ?? ""));
  return { tiers: tiers.slice(start), reserve: tiers.slice(0, start), moveOn };
}

/** What is left of the chain for a session that must stay at home, cheapest first. */
export function homeTiers(turn: Turn): string[] {
  return turn.config.reliability.escalation.chain.filter((tier) => mayUse(turn.config, clientOf(turn), tier));
}

function homeRoute(turn: Turn): Route {
  const { config } = turn;
  const tiers = homeTiers(turn);
  if (tiers.length > 0) return { tiers, reserve: [], moveOn: ["context_overflow", ...reasonsToMoveOn(config)] };
  const message = "The token budget is spent, and there is no local tier to move to. Start a new session.";
  throw new GatewayError("budget_exceeded", message);
}

/** Keeps a conversation on the local tier that it had to escalate to, for `sticky_turns` more turns. */
export function updateStickiness({ config, conversation: { state }, outcome }: Turn, route: Route): void {
  const escalated = route.tiers.indexOf(outcome.tier ?? "") > 0;
  const stayed = outcome.tier === state.sticky?.tier ? (state.sticky?.turns ?? 0) - 1 : 0;
  const turns = escalated ? config.reliability.escalation.sticky_turns : stayed;
  state.sticky = turns > 0 && outcome.tier && !outcome.cloud ? { tier: outcome.tier, turns } : undefined;
}

function reasonsToMoveOn({ reliability: { escalation } }: Config): EscalationReason[] {
  if (!escalation.enabled) return [];
  return ["context_overflow", "memory_pressure", ...escalation.escalate_on.flatMap((reason) => COVERED[reason])];
}
