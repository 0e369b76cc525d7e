import { envelope } from "../../shared/envelope.ts";
import type { JsonObject } from "../../shared/json.ts";
import { byType, fields, optional, SAMPLING, STRING, TOKEN_LIMIT } from "../translation/schema.ts";

export interface InputPart {
  type: string;
  text?: string | null;
  refusal?: string | null;
  image_url?: string | null;
  file_data?: string | null;
  file_url?: string | null;
  filename?: string | null;
  detail?: unknown;
}

export type Content = string | InputPart[] | null;

/** Each type of item has the fields that the schema below requires of it. An item without a type is a message. */
export interface Item extends JsonObject {
  type?: string;
  role: string;
  content?: Content;
  summary?: InputPart[] | null;
  call_id: string;
  name: string;
  namespace?: string | null;
  tools: ToolDefinition[];
}

export interface ToolDefinition extends JsonObject {
  type: string;
  name: string;
  description?: string | null;
  parameters?: JsonObject | null;
  tools: ToolDefinition[];
}

export interface ResponsesToolChoice {
  type: string;
  name: string;
  namespace?: string | null;
  mode?: unknown;
  tools: ResponsesToolChoice[];
}

export interface ResponsesRequest extends JsonObject {
  model?: string | null;
  stream?: boolean | null;
  instructions?: string | null;
  input?: string | Item[];
  max_output_tokens?: number | null;
  temperature?: number | null;
  top_p?: number | null;
  tools?: ToolDefinition[] | null;
  tool_choice?: "auto" | "none" | "required" | ResponsesToolChoice | null;
  parallel_tool_calls?: boolean | null;
  reasoning?: { effort?: string | null } | null;
  text?: { format?: { type: string } | null } | null;
}

const MAYBE_STRING = optional("string");
const CONTENT = { $ref: "#/$defs/content" };
const TOOLS = { type: "array", items: { $ref: "#/$defs/tool" } };
const NAMED = fields({ name: STRING }, { namespace: MAYBE_STRING });

const PART = fields(
  { type: STRING },
  Object.fromEntries(["text", "refusal", "image_url", "file_data", "file_url"].map((name) => [name, MAYBE_STRING])),
);

const MESSAGE = fields({ role: { enum: ["user", "assistant", "system", "developer"] }, content: CONTENT });

const ITEM = {
  type: "object",
  // A reference to a stored item may also leave out its type.
  if: { anyOf: [{ required: ["type"] }, { required: ["id"], maxProperties: 1 }] },
  else: MESSAGE,
  allOf: byType({
    message: MESSAGE,
    agent_message: fields({ content: CONTENT }),
    reasoning: fields({}, { summary: { ...optional("array"), items: PART } }),
    "function_call|custom_tool_call": fields({ call_id: STRING, name: STRING }, { namespace: MAYBE_STRING }),
    "(function|custom_tool)_call_output": fields(
      { call_id: STRING },
      { output: { if: { not: { type: "array" } }, else: CONTENT } },
    ),
    "tool_search_output|additional_tools": fields({ tools: TOOLS }),
  }).allOf,
  properties: { type: STRING },
};

const PROPERTIES = {
  ...SAMPLING,
  instructions: MAYBE_STRING,
  input: { type: ["string", "array"], items: ITEM },
  max_output_tokens: TOKEN_LIMIT,
  tools: { ...TOOLS, ...optional("array") },
  tool_choice: {
    if: { type: "object" },
    // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
    then: byType({
      "function|custom": NAMED,
      allowed_tools: fields({ tools: { type: "array", items: byType({ "function|custom": NAMED }) } }),
    }),
    else: { enum: ["auto", "none", "required", null] },
  },
  parallel_tool_calls: optional("boolean"),
  reasoning: { ...optional("object"), properties: { effort: MAYBE_STRING } },
  text: {
    ...optional("object"),
    properties: {
      format: { ...byType({ json_schema: fields({ schema: { type: "object" } }) }), ...optional("object") },
    },
  },
};

/** Fields of this API: the translated ones, then those that mean nothing to a chat completions server. */
export const KNOWN_FIELDS = [
  ...Object.keys(PROPERTIES),
  ...["previous_response_id", "conversation", "prompt", "background", "store", "include", "truncation", "metadata"],
  ...["client_metadata", "context_management", "max_tool_calls", "moderation", "service_tier", "top_logprobs"],
  ...["safety_identifier", "prompt_cache_retention", "prompt_cache_options", "access_programs"],
  ...["background_options", "storage_routing"],
];

export const checkRequest = envelope<ResponsesRequest>({
  ...fields({}, PROPERTIES),
  $defs: {
    content: { ...optional("string", "array"), items: PART },
    tool: {
      ...byType({ "function|custom": fields({ name: STRING }), namespace: fields({ name: STRING, tools: TOOLS }) }),
      properties: { type: STRING, description: MAYBE_STRING, parameters: optional("object") },
    },
  },
});
