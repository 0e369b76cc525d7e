// One attempt at an embeddings request. A large batch is sent in parts, so that no one reply is too large to hold.

import type { Lease } from "../pool/types.ts";
import { type EmbeddingsRequest, encodeEmbeddings } from "../protocols/embeddings.ts";
import { mayAddPaidExtras } from "../shared/client.ts";
import { isObject, type JsonObject } from "../shared/json.ts";
import { estimateTokens } from "../shared/text-tokens.ts";
import { callUpstream, type Sink } from "../upstream/call.ts";
import { type Failure, failure } from "../upstream/failures.ts";
import { timeLimits } from "../upstream/time-limits.ts";
import type { AttemptInput, AttemptResult } from "./attempt.ts";
import { endpointFor } from "./endpoint.ts";
import type { RequestContext } from "./request-context.ts";
import { type Spending, spendingOf, usageOf } from "./spending.ts";

/** What the attempt list calls a model that is in no tier. */
export const EMBEDDINGS_TIER = "embeddings";

const INPUTS_PER_CALL = 64;
/** About 40 MB as JSON, of the 128 MB that an object's isolate has. Base64 takes a quarter of the room. */
const MOST_NUMBERS = { float: 2 ** 21, base64: 2 ** 23 };

export function inputTokens(input: unknown): number {
  if (typeof input === "string") return estimateTokens(input);
  return Array.isArray(input) ? input.reduce<number>((sum, item) => sum + inputTokens(item), 0) : 1;
}

export async function embedOnce(
  context: RequestContext,
  request: EmbeddingsRequest,
  input: AttemptInput,
): Promise<AttemptResult<JsonObject>> {
  const { lease, signal } = input;
  const parts = split(request.input);
  const data: unknown[] = [];
  let spent: Spending = { tokens: 0, usd: 0 };
  const usage = { prompt_tokens: 0, total_tokens: 0 };
  for (let part = 0; ; part++) {
    const { call, answer } = await embedPart(context, { ...request, input: parts[part] ?? [] }, input);
    const estimate = () => ({ input: inputTokens(parts[part]), output: 0 });
    const used = usageOf(isObject(answer?.usage) ? answer.usage : undefined, estimate);
    const cost = spendingOf(lease, call.turnedAway ? undefined : used, call);
    // One part's id says nothing of what the whole batch cost.
    const sum = { tokens: spent.tokens + cost.tokens, usd: spent.usd + cost.usd, unfinished: cost.unfinished };
    spent = parts.length === 1 ? cost : sum;
    if (signal.aborted) return { call, spent, ending: { kind: "cancelled" } };
    if (!answer || call.failure) {
      return { call, spent, ending: { kind: "failed", ...embeddingFailure(lease, call.failure) } };
    }
    const encoded = encodeEmbeddings(answer, request.encoding_format);
    if (parts.length === 1) return { call, spent, ending: { kind: "answered", answer: encoded } };

    const tooLarge = part === 0 && sizeProblem(answer, request);
    if (tooLarge) return { call, spent, ending: { kind: "failed", ...failure("request", tooLarge) } };
    const offset = part * INPUTS_PER_CALL;
    for (const [at, item] of (encoded.data as unknown[]).entries()) {
      data.push(
        isObject(item) ? { ...item, index: offset + (typeof item.index === "number" ? item.index : at) } : item,
      );
    }
    usage.prompt_tokens += used.prompt_tokens;
    usage.total_tokens += used.total_tokens;
    if (part === parts.length - 1)
      return { call, spent, ending: { kind: "answered", answer: { ...answer, data, usage } } };
  }
}

/** Other fields could reach another model through a router. */
function plainFields({ model, input, encoding_format, dimensions, user, input_type, truncate }: EmbeddingsRequest) {
  return { model, input, encoding_format, dimensions, user, input_type, truncate };
}

/** A list of numbers is one input, given as tokens. */
function split(input: EmbeddingsRequest["input"]): EmbeddingsRequest["input"][] {
  if (typeof input === "string" || typeof input[0] === "number") return [input];
  const count = Math.ceil(input.length / INPUTS_PER_CALL);
  return Array.from({ length: count }, (_, part) => input.slice(part * INPUTS_PER_CALL, (part + 1) * INPUTS_PER_CALL));
}

function sizeProblem({ data }: JsonObject, { input, encoding_format }: EmbeddingsRequest): string | undefined {
  const vector: unknown = Array.isArray(data) && isObject(data[0]) && data[0].embedding;
  const dimensions = Array.isArray(vector) ? vector.length : (String(vector).length * 3) / 16;
  const most = Math.floor(MOST_NUMBERS[encoding_format === "base64" ? "base64" : "float"] / dimensions);
  return input.length > most ? `the batch is too large: send at most ${most} inputs at a time` : undefined;
}

async function embedPart(context: RequestContext, request: EmbeddingsRequest, input: AttemptInput) {
  const { lease, hooks, signal, maxWaitMs } = input;
  let answer: JsonObject | undefined;
  const sink: Sink = {
    take(event) {
      if (Array.isArray(event.data)) answer = event;
      return answer !== undefined;
    },
    state: () => (answer ? "finished" : "open"),
  };
  const work = { cloud: lease.cloud, promptTokens: inputTokens(request.input), callTokens: 0 };
  const call = await callUpstream({
    endpoint: endpointFor(context, lease),
    path: "/embeddings",
    body: JSON.stringify(mayAddPaidExtras(context.meta.client) ? request : plainFields(request)),
    sink,
    limits: timeLimits(context.config.reliability.timeouts, work, maxWaitMs),
    hooks,
    timers: context.timers,
    signal,
  });
  return { call, answer };
}

/** A server with no embeddings route answers 404, which says nothing of a tier's model as a chat model. */
function embeddingFailure({ tier }: Lease, failed: Failure | undefined): Failure {
  if (failed?.result !== "model_unavailable" || tier === EMBEDDINGS_TIER) {
    return failed ?? failure("transient", "the reply held no vectors");
  }
  return failure("request", "the provider gives no embeddings for this model");
}
