import type { Provider } from "../config/types.ts";
import type { Cause } from "../shared/attempts.ts";
import { type ChatRequest, isAssistant } from "../shared/chat.ts";
import { mayAddPaidExtras } from "../shared/client.ts";
import { matchesAny } from "../shared/glob.ts";
import { fingerprint } from "../shared/hash.ts";
import type { FitTarget } from "../upstream/fit/index.ts";
import type { AttemptInput } from "./attempt.ts";
import type { RequestContext } from "./request-context.ts";

/** If a turn went to the cloud for one of these causes, the next turn will most likely go there too. */
const LASTING_CAUSES: Cause[] = ["offline", "context", "memory", "server", "asked"];

/** What the request must be fitted to: the target's traits, and what this request's earlier attempts have shown. */
export function fitTargetOf(
  context: RequestContext,
  request: ChatRequest,
  provider: Provider,
  { lease, adjustment, correction, constrain, cause }: AttemptInput,
): FitTarget {
  const { config, meta, conversation } = context;
  const { tier, model, cloud, traits } = lease;
  const { auto_downgrade, unsupported_models } = config.tool_calling;
  const offersTools = Boolean(request.tools?.length);
  const stripTools = auto_downgrade && matchesAny(unsupported_models, model);
  if (stripTools && offersTools) {
    context.emit({ type: "warning", message: `Tier ${tier} was asked without tools.`, data: { tier, model } });
  }
  const continues = offersTools || (!conversation.state.usesTools && request.messages.some(isAssistant));
  return {
    provider,
    cloud,
    model,
    server: traits.server,
    params: traits.params,
    maxTokens: Math.min(lease.maxTokens, adjustment?.maxTokens ?? Infinity),
    supports: { ...traits.supports, ...adjustment?.supports },
    quirks: [...traits.quirks, ...(adjustment?.trialQuirks ?? []), ...(adjustment?.quirks ?? [])],
    stripTools,
    correction,
    constrain: constrain && !cloud,
    paidExtras: mayAddPaidExtras(meta.client),
    sessionId: cloud ? fingerprint(meta.session.object) : "",
    likelyToReturn: cloud && continues && (conversation.state.inCloud || LASTING_CAUSES.includes(cause)),
  };
}
