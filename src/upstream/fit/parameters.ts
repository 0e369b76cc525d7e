import type { ChatRequest } from "../../shared/chat.ts";
import { isObject, type JsonObject } from "../../shared/json.ts";
import { without } from "./content.ts";

export const TOOL_FIELDS = ["tools", "tool_choice", "parallel_tool_calls", "functions", "function_call"];

/** The gateway sets these. llama.cpp would let `n_predict` override the output limit. */
const GATEWAY_FIELDS = ["max_tokens", "max_completion_tokens", "n_predict", "stream", "stream_options"];

/** Clients send null for "the default"; mlx_lm drops the connection on it. */
const NEVER_NULL = new Set([
  ...TOOL_FIELDS,
  ...["temperature", "top_p", "top_k", "min_p", "seed", "stop", "n"],
  ...["presence_penalty", "frequency_penalty", "repetition_penalty", "repetition_context_size"],
  ...["logit_bias", "logprobs", "top_logprobs", "response_format", "reasoning_effort"],
]);

/** The request's fields over the tier's `params`, with the output limit that was granted. */
export function withParameters(request: ChatRequest, params: JsonObject, maxTokens: number): ChatRequest {
  const fields = { ...without(request, GATEWAY_FIELDS) };
  for (const field in fields) if (fields[field] === null && NEVER_NULL.has(field)) delete fields[field];
  for (const [field, value] of Object.entries(without(params, [...GATEWAY_FIELDS, "n", "tools"]))) {
    const asked = fields[field];
    const merges = field === "chat_template_kwargs" && isObject(value) && isObject(asked);
    fields[field] = merges ? { ...value, ...asked } : (asked ?? value);
  }
  const limit = request.max_tokens ?? params.max_tokens ?? params.max_completion_tokens;
  const max_tokens = typeof limit === "number" && limit > 0 ? Math.min(limit, maxTokens) : maxTokens;
  return { ...fields, max_tokens, stream: true, stream_options: { include_usage: true } };
}
