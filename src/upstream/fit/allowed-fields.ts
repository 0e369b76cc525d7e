// Which of a client's fields a target is sent. Routers keep adding fields that reach other models or cost money, so
// a limited key's request to one keeps only the fields that are known to be harmless.
import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { HINTS, hintsOf } from "../../shared/hints.ts";
import { isObject, type JsonObject } from "../../shared/json.ts";
import { without } from "./content.ts";
import type { Profile } from "./profile.ts";
import { runsModel } from "./server.ts";

const names = (list: string) => list.trim().split(/\s+/);

const HARMLESS = new Set(
  names(`model messages tools tool_choice parallel_tool_calls response_format max_tokens n stop seed verbosity
    temperature top_p top_k top_a min_p typical_p presence_penalty frequency_penalty repetition_penalty repeat_penalty
    logit_bias logprobs top_logprobs reasoning reasoning_effort include_reasoning thinking thinking_budget think
    enable_thinking chat_template_kwargs cache_control prompt_cache_key session_id user safety_identifier store`),
);

const OPENROUTER_EXTRAS = new Set(
  names(`models route provider plugins preset transforms web_search_options stop_server_tools_when modalities
    image_config prediction usage trace debug`),
);

/** OpenRouter's, LiteLLM's and mlx_lm's ways to another model, for a local server that may pass them on. */
const OTHER_MODELS = names(`models route provider plugins preset web_search_options fallbacks context_window_fallbacks
  content_policy_fallbacks context_window_fallback_dict model_list user_config router_settings_override api_base
  base_url api_key custom_llm_provider extra_body extra_headers headers adapters draft_model`);

/** Claude Code's and Codex's descriptions of the user's machine. */
const ABOUT_THE_MACHINE = ["safeguards", "client_metadata"];

/** A tool that the provider would run, such as web search. */
export const isHosted = ({ type, function: definition }: Tool) => !definition && type !== "custom";

export function withAllowedFields(request: ChatRequest, { server, cloud }: Profile, paidExtras: boolean): ChatRequest {
  const isLocal = !cloud && runsModel(server);
  const { optional = {} } = hintsOf(request);
  // What the Messages and Responses APIs do not define goes to the cloud only where it is known to mean something.
  const routed = (field: string) => server === "openrouter" && (HARMLESS.has(field) || OPENROUTER_EXTRAS.has(field));
  let allowed = { ...(cloud ? pick(optional, routed) : optional), ...without(request, [HINTS]) };
  if (!isLocal) allowed = without(allowed, ABOUT_THE_MACHINE);
  if (paidExtras) return allowed;
  allowed = isLocal ? without(allowed, OTHER_MODELS) : (pick(allowed, (field) => HARMLESS.has(field)) as ChatRequest);
  return allowed.tools?.some(isHosted)
    ? { ...allowed, tools: allowed.tools.filter((tool) => !isHosted(tool)) }
    : allowed;
}

function pick(fields: JsonObject, keep: (field: string) => boolean): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([field]) => keep(field)));
}

/** The other models and the paid extras that a request asks OpenRouter for. Its hosted tools count as plugins. */
export function extrasOf(request: ChatRequest): { models: string[]; plugins: JsonObject[] } | undefined {
  const fields = { ...hintsOf(request).optional, ...request };
  const models = Array.isArray(fields.models) ? fields.models.filter((model) => typeof model === "string") : [];
  const plugins = Array.isArray(fields.plugins) ? fields.plugins.filter(isObject) : [];
  if (fields.web_search_options) plugins.push({ id: "web" });
  for (const { type, parameters } of request.tools?.filter(isHosted) ?? [])
    plugins.push({ ...(isObject(parameters) && parameters), id: type.includes("web_search") ? "web" : type });
  return models.length || plugins.length ? { models, plugins } : undefined;
}
