// From the `model` of a request to the tiers that may answer it.

import type { Config, Group, Reliability } from "../config/types.ts";
import type { Lease } from "../pool/types.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { type Client, forbidden } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { own } from "../shared/json.ts";
import type { Plan } from "./attempt.ts";
import { clientOf, type RequestContext } from "./request-context.ts";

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

export function resolveAlias(config: Config, model = "auto"): string {
  return own(config.aliases, model) ?? model;
}

export function planFor(context: RequestContext, model: string | undefined): Plan | Group {
  const { config, ticket, conversation } = context;
  const { chain, enabled } = config.reliability.escalation;
  const name = resolveAlias(config, model);
  const group = own(config.groups, name);
  const isTier = Object.hasOwn(config.tiers, name);
  const asked = group?.tiers ?? (!isTier ? chain : chain.includes(name) ? chain.slice(chain.indexOf(name)) : [name]);
  const tiers = asked.filter((tier) => mayUse(config, ticket.client, tier));
  if (tiers.length === 0 || (isTier && tiers[0] !== name)) throw forbidden(ticket.client);

  const members = group && tiers.filter((tier) => mayUse(config, clientOf(context), tier));
  if (group && members?.length) return { mode: group.mode, tiers: members };
  if (conversation.state.demoted) return homePlan(context);
  const moveOn = reasonsToMoveOn(config);
  if (!enabled) return planOn(context, tiers.slice(0, 1), moveOn);
  const start = Math.max(0, tiers.indexOf(conversation.state.sticky?.tier ?? ""));
  return { ...planOn(context, tiers.slice(start), moveOn), reserve: tiers.slice(0, start) };
}

/** A plan for these tiers alone. Without `moveOn`, the request never leaves the first. */
export function planOn(
  { config, ticket, deadline }: RequestContext,
  tiers: string[],
  moveOn: EscalationReason[] = [],
): Plan {
  const settings = config.reliability;
  const atHome = { ...ticket.client, localOnly: true };
  const homeTiers = settings.escalation.chain.filter((tier) => mayUse(config, atHome, tier));
  const maxWaitMs = Math.min(ticket.maxWaitSeconds ?? Infinity, settings.queue.max_wait_seconds ?? 30) * 1000;
  return { tiers, reserve: [], homeTiers, moveOn, maxWaitMs, deadline, settings };
}

/** For a session that must stay at home: the local tiers of the chain, cheapest first. */
function homePlan(context: RequestContext): Plan {
  const plan = planOn(context, [], ["context_overflow", ...reasonsToMoveOn(context.config)]);
  if (plan.homeTiers.length > 0) return { ...plan, tiers: plan.homeTiers };
  const message = "The token budget is spent, and there is no local tier to move to. Start a new session.";
  throw new GatewayError("budget_exceeded", message);
}

/** Keeps a conversation on the local tier that it had to escalate to, for `sticky_turns` more turns. */
export function updateStickiness(
  { conversation: { state } }: RequestContext,
  plan: Plan,
  { tier, cloud }: Lease,
): void {
  const stayed = tier === state.sticky?.tier ? state.sticky.turns - 1 : 0;
  const turns = plan.tiers.indexOf(tier) > 0 ? plan.settings.escalation.sticky_turns : stayed;
  state.sticky = turns > 0 && !cloud ? { tier, turns } : undefined;
}

function reasonsToMoveOn({ reliability: { escalation } }: Config): EscalationReason[] {
  if (!escalation.enabled) return [];
  return ["context_overflow", "memory_pressure", ...escalation.escalate_on.flatMap((reason) => COVERED[reason])];
}
