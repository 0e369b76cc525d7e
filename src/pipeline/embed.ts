// Embeddings. Vectors of two models cannot be compared, so a request may change provider but never model.

import type { Config } from "../config/types.ts";
import { isCloud, mayUse } from "../pool/access.ts";
import type { EmbeddingsRequest } from "../protocols/embeddings.ts";
import { forbidden } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { type JsonObject, own } from "../shared/json.ts";
import type { Job } from "./attempt.ts";
import { runAttempts } from "./attempt-loop.ts";
import { OutOfTiers } from "./client-error.ts";
import { EMBEDDINGS_TIER, embedOnce, inputTokens } from "./embed-once.ts";
import { planOn, resolveAlias } from "./plan.ts";
import { clientOf, type RequestContext } from "./request-context.ts";

export interface EmbeddingTarget {
  tier: string;
  provider: string;
  model: string;
}

/** With `targets`, the embedding is for the gateway's own use. */
export async function embed(
  context: RequestContext,
  request: EmbeddingsRequest,
  targets?: EmbeddingTarget[],
): Promise<JsonObject> {
  const client = clientOf(context);
  const allowed = (targets ?? targetsFor(context.config, request.model)).filter(({ tier, provider, model }) => {
    const settings = own(context.config.providers, provider);
    return settings && mayUse(client, tier, isCloud(settings, model));
  });
  const promptTokens = Math.ceil(inputTokens(request.input));
  let error: unknown = forbidden(client);
  for (const { tier, provider, model } of allowed) {
    const job: Job<JsonObject> = {
      needs: { target: { provider, model }, promptTokens, maxTokens: 0, choices: 1, complex: false, needsTools: false },
      attempt: (input) => embedOnce(context, { ...request, model }, input),
    };
    try {
      const run = { plan: planOn(context, [tier]), attempts: [], internal: targets !== undefined };
      return (await runAttempts(context, run, job)).answer;
    } catch (thrown) {
      if (context.signal.aborted || !mayDifferElsewhere(thrown)) throw thrown;
      // A temporary failure is reported in preference to a refusal, since a retry may help.
      if (!(error instanceof OutOfTiers)) error = thrown;
    }
  }
  throw error;
}

function mayDifferElsewhere(error: unknown): boolean {
  if (error instanceof OutOfTiers) return true;
  return (
    error instanceof GatewayError &&
    ["budget_exceeded", "invalid_request_error", "permission_error"].includes(error.type)
  );
}

/** A model that the configuration does not name is asked of the local providers, or of the cloud if there are none. */
function targetsFor(config: Config, asked: string | undefined): EmbeddingTarget[] {
  const name = resolveAlias(config, asked);
  const { semantic } = config.cache;
  const model = own(config.tiers, name)?.[0]?.model ?? (name === "auto" ? semantic?.model : name);
  if (!model) {
    const message = "Set `model` to the name of an embeddings model: the gateway never chooses one for you.";
    throw new GatewayError("invalid_request_error", message, { param: "model" });
  }
  const named = Object.entries(config.tiers)
    .filter(([tier]) => tier === name || !Object.hasOwn(config.tiers, name))
    .flatMap(([tier, configured]) => configured.map(({ provider, model }) => ({ tier, provider, model })))
    .concat(semantic ? [{ tier: EMBEDDINGS_TIER, provider: semantic.provider, model: semantic.model }] : [])
    .filter((target) => target.model === model);
  if (named.length > 0)
    return [...new Map(named.toReversed().map((target) => [target.provider, target])).values()].reverse();
  const providers = Object.entries(config.providers).filter(([, { enabled }]) => enabled);
  const local = providers.filter(([, { cloud }]) => !cloud);
  return (local.length > 0 ? local : providers).map(([provider]) => ({ tier: EMBEDDINGS_TIER, provider, model }));
}
