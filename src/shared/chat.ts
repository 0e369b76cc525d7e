// The one request and reply that the pipeline knows. Every wire protocol translates to and from these.
import type { JsonObject } from "./json.ts";

/** A chat completions request. Fields that the gateway does not know travel in the index signatures. */
export interface ChatRequest {
  model?: string;
  messages: Message[];
  /** Legacy `functions` arrive here too. */
  tools?: Tool[];
  tool_choice?: "auto" | "none" | "required" | JsonObject;
  parallel_tool_calls?: boolean;
  response_format?: { type: string; json_schema?: { schema?: unknown; [field: string]: unknown } };
  /** `max_completion_tokens` is folded in. */
  max_tokens?: number;
  n?: number;
  [field: string]: unknown;
}

export interface Message {
  role: string;
  content?: string | ContentPart[] | null;
  tool_calls?: ToolCall[] | null;
  tool_call_id?: string;
  /** On a tool result that its protocol marks as failed. Never sent upstream. */
  is_error?: boolean;
  [field: string]: unknown;
}

export interface ContentPart {
  type: string;
  text?: string;
  [field: string]: unknown;
}

/** Only a tool of type `function` has `function`; others pass through unchecked. */
export interface Tool {
  type: string;
  function?: { name: string; description?: string; parameters?: unknown; [field: string]: unknown };
  [field: string]: unknown;
}

export type FunctionDefinition = NonNullable<Tool["function"]>;

export interface ToolCall {
  /** Empty where the upstream gave none; a delivered call always has one. */
  id: string;
  type: string;
  function: { name: string; arguments: string };
  [field: string]: unknown;
}

/** The parts of a streamed answer. */
export type Channel = "text" | "reasoning" | "arguments";

/** One whole answer of a model. */
export interface Choice {
  text: string;
  reasoning: string;
  /** The field in which the upstream sent its reasoning. */
  reasoningField?: "reasoning" | "reasoning_content";
  toolCalls: ToolCall[];
  finishReason: string;
  /** The upstream sent some arguments as a JSON value, which was written out as text with every digit. */
  argumentsWereObjects?: boolean;
  /** Other message fields, merged over the stream: `reasoning_details`, `refusal`, `annotations` and unknown ones. */
  messageExtra: JsonObject;
  /** Other choice fields: `logprobs` and unknown ones. */
  choiceExtra: JsonObject;
}

export interface Usage {
  prompt_tokens: number;
  completion_tokens: number;
  total_tokens: number;
  [field: string]: unknown;
}

export interface Reply {
  model: string;
  choices: Choice[];
  /** As the answering upstream reported it, else estimated. */
  usage: Usage;
  /** Other top-level fields, such as `id` and `system_fingerprint`. */
  extra: JsonObject;
}

export const isAssistant = ({ role }: Message) => role === "assistant";

/** The text of a message's content, without its images and other parts. */
export function textOf(content: Message["content"]): string {
  if (typeof content === "string") return content;
  if (!Array.isArray(content)) return "";
  return content.flatMap((part) => (typeof part?.text === "string" ? [part.text] : [])).join("\n");
}
