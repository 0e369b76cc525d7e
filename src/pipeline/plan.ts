// From the `model` of a request to the tiers that may answer it.

import type { Config, Group, Reliability } from "../config/types.ts";
import { mayUseTier } from "../pool/access.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import { forbidden } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { own } from "../shared/json.ts";
import type { RequestMeta } from "../shared/request-meta.ts";
import { MINUTE, SECOND } from "../shared/time.ts";
import type { Plan } from "./attempt.ts";
import { clientOf, type RequestContext } from "./request-context.ts";

const STREAM_WAIT_MS = 10 * MINUTE;
/** Without a stream there are no heartbeats, and Node's fetch gives up after five silent minutes. */
const SILENT_WAIT_MS = 4 * MINUTE;
/** The timeout that the OpenAI and Anthropic SDKs state when nobody has chosen one. */
const SDK_TIMEOUT_SECONDS = 600;

const COVERED: Record<Reliability["escalation"]["escalate_on"][number], EscalationReason[]> = {
  tool_validation_failure: ["tool_validation_failure"],
  loop_detected: ["loop_detected", "runaway_output"],
  timeout: ["timeout"],
  server_error: ["server_error", "circuit_open", "rate_limited", "model_unavailable", "upstream_refused"],
};

export function resolveAlias(config: Config, model = "auto"): string {
  return own(config.aliases, model) ?? model;
}

/** The tiers that a model's name stands for, in order. */
export function tiersFor(config: Config, model: string | undefined): string[] {
  const { chain } = config.reliability.escalation;
  const name = resolveAlias(config, model);
  if (!Object.hasOwn(config.tiers, name)) return own(config.groups, name)?.tiers ?? chain;
  return chain.includes(name) ? chain.slice(chain.indexOf(name)) : [name];
}

export function planFor(context: RequestContext, model: string | undefined): Plan | Group {
  const { config, meta, conversation } = context;
  const { enabled } = config.reliability.escalation;
  const name = resolveAlias(config, model);
  const group = own(config.groups, name);
  const isTier = Object.hasOwn(config.tiers, name);
  const tiers = tiersFor(config, model).filter((tier) => mayUseTier(config, meta.client, tier));
  if (tiers.length === 0 || (isTier && tiers[0] !== name)) throw forbidden(meta.client);

  const members = group && tiers.filter((tier) => mayUseTier(config, clientOf(context), tier));
  if (group && members?.length) return { mode: group.mode, tiers: members };
  if (conversation.state.demoted) return localPlan(context);
  const moveOn = reasonsToMoveOn(config);
  if (!enabled) return planOn(context, tiers.slice(0, 1), moveOn);
  const start = Math.max(0, tiers.indexOf(conversation.state.sticky?.tier ?? ""));
  return { ...planOn(context, tiers.slice(start), moveOn), reserve: tiers.slice(0, start) };
}

/** A plan for these tiers alone. Without `moveOn`, the request never leaves the first. */
export function planOn(
  { config, meta, deadline, streams }: RequestContext,
  tiers: string[],
  moveOn: EscalationReason[] = [],
): Plan {
  const settings = config.reliability;
  const localClient = { ...meta.client, localOnly: true };
  const localTiers = settings.escalation.chain.filter((tier) => mayUseTier(config, localClient, tier));
  const maxWaitMs = Math.min((meta.maxWaitSeconds ?? Infinity) * SECOND, longestWaitMs(settings, meta, streams));
  return { tiers, reserve: [], localTiers, moveOn, maxWaitMs, deadline, settings };
}

/** Unless `max_wait_seconds` is set, a request waits for as long as its client will. */
function longestWaitMs({ queue, timeouts }: Reliability, meta: RequestMeta, streams: boolean): number {
  if (queue.max_wait_seconds !== undefined) return queue.max_wait_seconds * SECOND;
  return Math.min(clientWaitMs(meta, streams), (timeouts.total_seconds * SECOND) / 2);
}

function clientWaitMs({ clientTimeoutSeconds: timeout }: RequestMeta, streams: boolean): number {
  if (streams) return STREAM_WAIT_MS;
  if (!timeout || timeout < 0 || timeout === SDK_TIMEOUT_SECONDS) return SILENT_WAIT_MS;
  // The rest of the client's time is left for the answer.
  return Math.min((timeout * SECOND) / 2, timeout > SDK_TIMEOUT_SECONDS ? STREAM_WAIT_MS : SILENT_WAIT_MS);
}

/** For a session that must stay local: the local tiers of the chain, cheapest first. */
function localPlan(context: RequestContext): Plan {
  const plan = planOn(context, [], ["context_overflow", ...reasonsToMoveOn(context.config)]);
  if (plan.localTiers.length > 0) return { ...plan, tiers: plan.localTiers };
  const message = "The token budget is spent, and there is no local tier to move to. Start a new session.";
  throw new GatewayError("budget_exceeded", message);
}

function reasonsToMoveOn({ reliability: { escalation } }: Config): EscalationReason[] {
  if (!escalation.enabled) return [];
  return ["context_overflow", "memory_pressure", ...escalation.escalate_on.flatMap((reason) => COVERED[reason])];
}
