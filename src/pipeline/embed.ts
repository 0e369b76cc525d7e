// Embeddings. Vectors of two models cannot be compared, so a request may change provider but never model.

import type { Config } from "../config/types.ts";
import type { Lease } from "../pool/types.ts";
import type { EmbeddingsRequest } from "../protocols/embeddings.ts";
import { forbidden } from "../shared/client.ts";
import { GatewayError } from "../shared/errors.ts";
import { type JsonObject, own } from "../shared/json.ts";
import { estimateTokens } from "../shared/tokens.ts";
import { callUpstream, type Sink } from "../upstream/call.ts";
import { type Failure, failure } from "../upstream/failures.ts";
import type { AttemptInput, AttemptResult, Job } from "./attempt.ts";
import { runAttempts } from "./attempt-loop.ts";
import { OutOfTiers } from "./client-error.ts";
import { endpointFor } from "./endpoint.ts";
import { planOn, resolveAlias } from "./plan.ts";
import { clientOf, type RequestContext } from "./request-context.ts";
import { spendingOf, usageOf } from "./spending.ts";

/** What the attempt list calls a model that is in no tier. */
export const EMBEDDINGS_TIER = "embeddings";

export interface Place {
  tier: string;
  provider: string;
  model: string;
}

/** With `places`, the embedding is for the gateway's own use. */
export async function embed(
  context: RequestContext,
  request: EmbeddingsRequest,
  places?: Place[],
): Promise<JsonObject> {
  const client = clientOf(context);
  const allowed = (places ?? placesFor(context.config, request.model)).filter(
    ({ tier, provider }) =>
      (client.tiers?.includes(tier) ?? true) && !(client.localOnly && own(context.config.providers, provider)?.cloud),
  );
  const promptTokens = Math.ceil(inputTokens(request.input));
  let error: unknown = forbidden(client);
  for (const { tier, provider, model } of allowed) {
    const job: Job<JsonObject> = {
      needs: { target: { provider, model }, promptTokens, maxTokens: 0, choices: 1, complex: false, needsTools: false },
      attempt: (input) => attempt(context, { ...request, model }, promptTokens, input),
    };
    try {
      const run = { plan: planOn(context, [tier]), attempts: [], internal: places !== undefined };
      return (await runAttempts(context, run, job)).answer;
    } catch (thrown) {
      if (context.signal.aborted || !mayDifferElsewhere(thrown)) throw thrown;
      // A provider that may come back says more than one that refuses.
      if (!(error instanceof OutOfTiers)) error = thrown;
    }
  }
  throw error;
}

function mayDifferElsewhere(error: unknown): boolean {
  if (error instanceof OutOfTiers) return true;
  return error instanceof GatewayError && ["budget_exceeded", "invalid_request_error"].includes(error.type);
}

/** A model that the configuration does not name is looked for at home, and in the cloud only if there is no home. */
function placesFor(config: Config, asked: string | undefined): Place[] {
  const name = resolveAlias(config, asked);
  const { semantic } = config.cache;
  const model = own(config.tiers, name)?.[0]?.model ?? (name === "auto" ? semantic?.model : name);
  if (!model) {
    const message = "Set `model` to the name of an embeddings model: the gateway never chooses one for you.";
    throw new GatewayError("invalid_request_error", message, { param: "model" });
  }
  const named = Object.entries(config.tiers)
    .filter(([tier]) => tier === name || !Object.hasOwn(config.tiers, name))
    .flatMap(([tier, targets]) => targets.map(({ provider, model }) => ({ tier, provider, model })))
    .concat(semantic ? [{ tier: EMBEDDINGS_TIER, provider: semantic.provider, model: semantic.model }] : [])
    .filter((place) => place.model === model);
  if (named.length > 0)
    return [...new Map(named.toReversed().map((place) => [place.provider, place])).values()].reverse();
  const providers = Object.entries(config.providers).filter(([, { enabled }]) => enabled);
  const home = providers.filter(([, { cloud }]) => !cloud);
  return (home.length > 0 ? home : providers).map(([provider]) => ({ tier: EMBEDDINGS_TIER, provider, model }));
}

function inputTokens(input: unknown): number {
  if (typeof input === "string") return estimateTokens(input);
  return Array.isArray(input) ? input.reduce<number>((sum, item) => sum + inputTokens(item), 0) : 1;
}

async function attempt(
  context: RequestContext,
  request: EmbeddingsRequest,
  promptTokens: number,
  { lease, signal }: AttemptInput,
): Promise<AttemptResult<JsonObject>> {
  let answer: JsonObject | undefined;
  const sink: Sink = {
    take(event) {
      if (Array.isArray(event.data)) answer = event;
      return answer !== undefined;
    },
    state: () => (answer ? "finished" : "open"),
  };
  const { timeouts } = context.config.reliability;
  const body = JSON.stringify(request);
  const call = await callUpstream({
    endpoint: endpointFor(context, lease),
    path: "/embeddings",
    body,
    sink,
    timeouts,
    timers: context.timers,
    signal,
  });
  const usage = usageOf(answer?.usage as JsonObject | undefined, () => ({ input: promptTokens, output: 0 }));
  const spent = spendingOf(lease, call.turnedAway ? undefined : usage);
  if (signal.aborted) return { call, spent, ending: { kind: "cancelled" } };
  if (answer && !call.failure) return { call, spent, ending: { kind: "answered", answer } };
  return { call, spent, ending: { kind: "failed", ...failureOf(lease, call.failure) } };
}

/** A server with no embeddings route answers 404. To remember a tier's model as missing would send its chat to the cloud. */
function failureOf({ tier }: Lease, failed: Failure | undefined): Failure {
  if (failed?.result !== "model_unavailable" || tier === EMBEDDINGS_TIER) {
    return failed ?? failure("transient", "the reply held no vectors");
  }
  return failure("request", "the provider gives no embeddings for this model");
}
