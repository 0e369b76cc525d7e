// Translates the thinking switch and the reasoning effort from any API's fields to the target's.
import type { ChatRequest, Message } from "../../shared/chat.ts";
import { hintsOf } from "../../shared/hints.ts";
import { isObject, type JsonObject, own } from "../../shared/json.ts";
import { without } from "./content.ts";
import type { Profile } from "./profile.ts";
import { runsModel, type Server } from "./server.ts";

export type Effort = "none" | "low" | "medium" | "high";

/** Every reasoning model knows three levels. */
// biome-ignore format: one line
const EFFORTS: Record<string, Effort> = { none: "none", minimal: "low", low: "low", medium: "medium", high: "high", xhigh: "high", max: "high", ultra: "high" };

const EFFORT_FIELDS = ["reasoning", "reasoning_effort"];
const SWITCH_FIELDS = ["think", "thinking", "enable_thinking"];

/** Claude's smallest thinking budget. */
const LEAST_BUDGET = 1024;
const BUDGET_SHARE_OF_OUTPUT = 0.8;

const objectOr = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** `on` asks for thinking without naming a level. */
export function effortIn(fields: JsonObject): Effort | "on" | undefined {
  const reasoning = objectOr(fields.reasoning);
  const template = objectOr(fields.chat_template_kwargs);
  const { type } = objectOr(fields.thinking);
  const switches = [reasoning.enabled, template.enable_thinking, fields.enable_thinking, fields.think];
  if (type === "disabled" || switches.includes(false)) return "none";
  const words = [
    hintsOf(fields).effort,
    reasoning.effort,
    fields.reasoning_effort,
    template.reasoning_effort,
    fields.think,
  ];
  const word = words.find((word) => typeof word === "string");
  return (
    own(EFFORTS, word ?? "") ?? (word || type || reasoning.max_tokens || switches.includes(true) ? "on" : undefined)
  );
}

export function withoutEffort<T extends JsonObject>(fields: T): T {
  return withoutTemplateField(without(fields, EFFORT_FIELDS), "reasoning_effort");
}

export function withoutThinkingFields<T extends JsonObject>(fields: T): T {
  return withoutTemplateField(without(withoutEffort(fields), SWITCH_FIELDS), "enable_thinking");
}

function withoutTemplateField<T extends JsonObject>(fields: T, field: string): T {
  const template = objectOr(fields.chat_template_kwargs);
  if (!(field in template)) return fields;
  const rest = without(template, [field]);
  return Object.keys(rest).length
    ? { ...fields, chat_template_kwargs: rest }
    : without(fields, ["chat_template_kwargs"]);
}

type Writer = (effort: Effort, profile: Profile) => JsonObject;

const asEffort: Writer = (effort) => ({ reasoning_effort: effort });

/** For the chat template, which the server hands these to. */
const asTemplateFields: Writer = (effort, { highestEffort = "high" }) => ({
  chat_template_kwargs:
    effort === "none"
      ? { enable_thinking: false }
      : { enable_thinking: true, reasoning_effort: effort === "high" ? highestEffort : effort },
});

const WRITERS: Record<Server, Writer> = {
  ollama: asEffort,
  "lm-studio": asEffort,
  // Older builds read only the template's fields. Newer ones copy `reasoning_effort` over them.
  "llama.cpp": (effort, profile) => ({
    reasoning_effort: effort === "high" ? (profile.highestEffort ?? effort) : effort,
    ...asTemplateFields(effort, profile),
  }),
  mlx: asTemplateFields,
  omlx: (effort, profile) => ({ enable_thinking: effort !== "none", ...asTemplateFields(effort, profile) }),
  "unknown-local": (effort, profile) => WRITERS["llama.cpp"](effort, profile),
  openrouter: (effort) => ({ reasoning: { effort } }),
  "deepseek-style": (effort) => ({ thinking: { type: effort === "none" ? "disabled" : "enabled" } }),
  dashscope: (effort) => ({ enable_thinking: effort !== "none" }),
  litellm: asEffort,
  // OpenAI refuses an effort for a model that does not reason.
  openai: (effort, { takesEffort }) => (takesEffort ? { reasoning_effort: effort } : {}),
  "unknown-cloud": (effort, profile) => WRITERS.openai(effort, profile),
};

export function withThinking(request: ChatRequest, asked: Effort | "on" | undefined, profile: Profile): ChatRequest {
  if (profile.thinks === false) return withoutEffort(request);
  const fitted = asked && asked !== "on" ? withEffort(request, asked, profile) : request;
  if (profile.callsNeed === "thinking" && asked && asked !== "none" && joinsUnsignedTurn(request.messages))
    return without(fitted, EFFORT_FIELDS);
  return profile.server === "openrouter" ? withBudgetUnderLimit(fitted) : fitted;
}

function withEffort(request: ChatRequest, asked: Effort, profile: Profile): ChatRequest {
  const { server, family } = profile;
  // gpt-oss cannot stop thinking.
  const written = WRITERS[server](asked === "none" && family === "gpt-oss" ? "low" : asked, profile);
  if (!runsModel(server)) {
    // A vendor knows more levels than three, so what the client wrote in the vendor's words stays as it is.
    const understood = server === "openrouter" ? EFFORT_FIELDS : Object.keys(written);
    if (understood.some((field) => request[field] != null)) return request;
    return { ...(server === "openai" ? without(request, ["reasoning"]) : request), ...written };
  }
  const fitted = { ...request, ...written };
  if (isObject(written.chat_template_kwargs))
    fitted.chat_template_kwargs = { ...written.chat_template_kwargs, ...objectOr(request.chat_template_kwargs) };
  // Where Ollama finds `reasoning`, it reads the effort from there alone.
  if (isObject(request.reasoning)) fitted.reasoning = { ...request.reasoning, effort: written.reasoning_effort };
  return fitted;
}

/** The gateway may have lowered `max_tokens`, which a thinking budget has to stay under. */
function withBudgetUnderLimit(request: ChatRequest): ChatRequest {
  const { reasoning, max_tokens: limit = Infinity } = request;
  if (!isObject(reasoning) || typeof reasoning.max_tokens !== "number" || reasoning.max_tokens < limit) return request;
  const budget = Math.floor(limit * BUDGET_SHARE_OF_OUTPUT);
  if (budget < LEAST_BUDGET) return without(request, ["reasoning"]);
  return { ...request, reasoning: { ...reasoning, max_tokens: budget } };
}

/** Claude cannot start to think in the middle of a run of tool calls that began without its own signed thinking. */
function joinsUnsignedTurn(messages: Message[]): boolean {
  const lastAnswer = messages.findLastIndex(({ role, tool_calls }) => role === "assistant" && !tool_calls);
  const calls = messages.slice(lastAnswer + 1).filter(({ tool_calls }) => tool_calls);
  return calls.length > 0 && !calls.some(({ reasoning_details }) => reasoning_details);
}
