import type { ChatRequest, Message } from "../../shared/chat.ts";
import { HINTS } from "../../shared/hints.ts";
import { isObject, type JsonObject, own } from "../../shared/json.ts";
import { withoutCacheMark } from "./content.ts";
import type { Habits } from "./model-quirks.ts";

const TOOL_FIELDS = ["tools", "tool_choice", "parallel_tool_calls", "functions", "function_call"];

/** Clients send null for "the default"; mlx_lm drops the connection on it. */
const NEVER_NULL = new Set([
  ...TOOL_FIELDS,
  ...["temperature", "top_p", "top_k", "min_p", "seed", "stop", "n", "max_tokens", "max_completion_tokens"],
  ...["presence_penalty", "frequency_penalty", "repetition_penalty", "repetition_context_size"],
  ...["logit_bias", "logprobs", "top_logprobs", "response_format", "reasoning_effort"],
]);

/** The three efforts that every reasoning model knows. */
const EFFORTS = { minimal: "low", low: "low", medium: "medium", high: "high", xhigh: "high", max: "high" };

export function shapeParameters({ [HINTS]: hints, ...fields }: ChatRequest, habits: Habits): ChatRequest {
  const request: ChatRequest = isObject(hints) ? { ...hinted(hints, habits), ...fields } : fields;
  for (const field in request) if (request[field] === null && NEVER_NULL.has(field)) delete request[field];
  if (habits.stripTools || request.tools?.length === 0) for (const field of TOOL_FIELDS) delete request[field];
  if (habits.callsNeed === "thinking" && request.reasoning && joinsUnsignedTurn(request.messages))
    delete request.reasoning;
  if (habits.cacheMarks) return request;
  if (request.tools) request.tools = request.tools.map(withoutCacheMark);
  return withoutCacheMark(request);
}

function hinted(hints: JsonObject, { cloud, provider, takesEffort }: Habits): JsonObject {
  const routed = provider === "openrouter";
  const fields = (routed || !cloud) && isObject(hints.optional) ? hints.optional : {};
  const effort = typeof hints.effort === "string" ? own(EFFORTS, hints.effort) : undefined;
  if (effort && routed) return { ...fields, reasoning: { effort } };
  // Ollama and OpenAI refuse an effort for a model that does not reason.
  return effort && takesEffort ? { ...fields, reasoning_effort: effort } : fields;
}

/** Claude cannot start to think in the middle of a run of tool calls that began without its own signed thinking. */
function joinsUnsignedTurn(messages: Message[]): boolean {
  const lastAnswer = messages.findLastIndex(({ role, tool_calls }) => role === "assistant" && !tool_calls);
  const calls = messages.slice(lastAnswer + 1).filter(({ tool_calls }) => tool_calls);
  return calls.length > 0 && !calls.some(({ reasoning_details }) => reasoning_details);
}
