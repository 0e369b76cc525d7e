// Runs a chat request along its chain. What the conversation remembers shapes the plan, and is brought up to date.

import { mayUseTier } from "../pool/access.ts";
import type { Lease } from "../pool/types.ts";
import type { ChatRequest } from "../shared/chat.ts";
import { codingAgent } from "../shared/coding-agents.ts";
import { GatewayError } from "../shared/errors.ts";
import { failureOf, type Job, type Plan, type Run } from "./attempt.ts";
import { runAttempts } from "./attempt-loop.ts";
import { localCauses } from "./causes.ts";
import type { ConversationState } from "./conversations.ts";
import type { GenerationContext } from "./generate.ts";
import type { Judged } from "./judge.ts";
import { countedPrompt } from "./prompt-size.ts";
import type { RequestContext } from "./request-context.ts";

/** The room that an agent may need for the summary of its history. */
const SUMMARY_TOKENS = 8192;

export async function followChain({ context, request, guards }: GenerationContext, plan: Plan, job: Job<Judged>) {
  const { config, meta, conversation } = context;
  const { state, refused } = conversation;
  // A side request, such as for a title or a summary, has no tools in a conversation that uses them.
  const isSide = state.usesTools && !request.tools?.length;
  const refusal = refused.find(request);
  // Only local tiers retry a request that a paid tier has just failed, since they cost nothing.
  const isLocal = (tier: string) => mayUseTier(config, { ...meta.client, localOnly: true }, tier);
  if (refusal && !plan.tiers.some(isLocal)) throw refusal;

  const { before } = guards.loops;
  const loop = before.kind === "break" ? before : undefined;
  const stopAtOverflow = shouldStopAtOverflow(context, request);
  const run: Run = { plan: { ...plan, loop, stopAtOverflow, localOnly: Boolean(refusal) }, attempts: [] };
  const tellsEarly =
    stopAtOverflow &&
    // A history that no longer holds the counted one has been shortened already.
    job.needs.countedTokens !== undefined &&
    plan.settings.escalation.on_overflow === "auto" &&
    codingAgent(meta.userAgent)?.needsRoomToCompact;
  const needs = tellsEarly ? { ...job.needs, outgrownTokens: state.nearlyFilled } : job.needs;
  try {
    const { answer, lease } = await runAttempts(context, run, { ...job, needs });
    if (isSide) return answer;
    state.sticky = stickyAfter(run, answer, state.sticky);
    state.lastPrompt = countedPrompt(request, job.needs.estimatedTokens ?? 0, answer.counted);
    state.nearlyFilled = nearlyFilled(lease, answer.counted);
    state.inCloud = answer.cloud;
    state.toldToCompact &&= answer.cloud;
    return answer;
  } catch (error) {
    // Only an answer uses up a sticky turn, so a tier that keeps failing would otherwise hold the session for good.
    if (!isSide && run.attempts.some(failureOf)) state.sticky = undefined;
    if (context.signal.aborted || !(error instanceof GatewayError)) throw error;
    const last = run.attempts.findLast(failureOf);
    if (last?.admission.lease?.cloud && failureOf(last)?.kind === "rejected") refused.add(request, error);
    throw refusal && error.type !== "authentication_error" ? refusal : error;
  }
}

/**
 * Under `auto`, an agent that can compact is told to, once. Its summary request is not, since that must be served for
 * the history to get shorter. Nor is a first turn, which has nothing to compact.
 */
function shouldStopAtOverflow(
  { config, meta, conversation }: RequestContext,
  { tools, messages }: ChatRequest,
): boolean {
  const { on_overflow } = config.reliability.escalation;
  if (on_overflow !== "auto") return on_overflow === "error";
  if (!codingAgent(meta.userAgent)?.compacts || conversation.state.toldToCompact) return false;
  return Boolean(tools?.length) && messages.some(({ role }) => role === "assistant");
}

function nearlyFilled({ cloud, traits: { contextTokens } }: Lease, counted = 0): number | undefined {
  if (cloud || !contextTokens) return undefined;
  return counted > contextTokens - Math.min(SUMMARY_TOKENS, contextTokens / 8) ? contextTokens : undefined;
}

/** Keeps a conversation on the local tier that it had to escalate to, for `sticky_turns` more turns. */
function stickyAfter({ plan, attempts }: Run, { tier, cloud }: Judged, sticky: ConversationState["sticky"]) {
  const escalated = plan.tiers.indexOf(tier) > 0;
  // A tier that only lacked vision or tools for this one request has not failed.
  const causes = escalated ? localCauses(attempts) : [];
  if (causes.length > 0 && causes.every((cause) => cause === "capability")) return sticky;
  const turns = escalated ? plan.settings.escalation.sticky_turns : tier === sticky?.tier ? sticky.turns - 1 : 0;
  return turns > 0 && !cloud ? { tier, turns } : undefined;
}
