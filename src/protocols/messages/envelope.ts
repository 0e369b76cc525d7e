import { envelope } from "../../shared/envelope.ts";
import { byType, fields, optional, SAMPLING, STRING, TOKEN_LIMIT } from "../translation/schema.ts";

/** Each type of block has the fields that the schema below requires of it. */
export interface ContentBlock {
  type: string;
  cache_control?: unknown;
  text: string;
  title?: string | null;
  source: { type: string; media_type: string; data: string; url: string; content?: Content };
  content?: Content;
  id: string;
  name: string;
  input?: unknown;
  tool_use_id: string;
  is_error?: boolean | null;
  tool_name: string;
  tool: { name?: string; definition?: ToolDefinition };
  thinking?: unknown;
  signature?: unknown;
  data?: unknown;
}

export type Content = string | ContentBlock[] | null;

export interface ToolDefinition {
  type?: string | null;
  name?: string;
  description?: string | null;
  input_schema?: object;
  defer_loading?: unknown;
  cache_control?: unknown;
}

interface OutputFormat {
  schema: object;
}

export interface MessagesRequest {
  model?: string | null;
  stream?: boolean | null;
  system?: Content;
  messages: { role: "user" | "assistant" | "system"; content?: Content }[];
  max_tokens?: number | null;
  temperature?: number | null;
  top_p?: number | null;
  stop_sequences?: string[] | null;
  tools?: ToolDefinition[] | null;
  tool_choice?: { type: "auto" | "any" | "tool" | "none"; name: string; disable_parallel_tool_use?: unknown } | null;
  thinking?: { type: string; budget_tokens?: number | null; display?: unknown } | null;
  output_config?: { effort?: string | null; format?: OutputFormat | null } | null;
  output_format?: OutputFormat | null;
  cache_control?: unknown;
}

const CONTENT = { $ref: "#/$defs/content" };
const TOOL = { $ref: "#/$defs/tool" };
const FORMAT = { ...fields({ schema: { type: "object" } }), ...optional("object") };

const SOURCE = byType({
  base64: fields({ media_type: STRING, data: STRING }),
  text: fields({ data: STRING }),
  url: fields({ url: STRING }),
  content: fields({ content: CONTENT }),
});

const BLOCK = byType({
  text: fields({ text: STRING }),
  "image|document": fields({ source: SOURCE }, { title: optional("string") }),
  "search_result|compaction": fields({}, { content: CONTENT, title: optional("string") }),
  tool_use: fields({ id: STRING, name: STRING }),
  tool_result: fields({ tool_use_id: STRING }, { content: CONTENT, is_error: optional("boolean") }),
  tool_reference: fields({ tool_name: STRING }),
  "tool_addition|tool_removal": fields({ tool: fields({}, { name: STRING, definition: TOOL }) }),
});

const MESSAGE = {
  ...fields({ role: { enum: ["user", "assistant", "system"] } }, { content: CONTENT }),
  // A system message may only change a setting.
  if: fields({ role: { const: "system" } }),
  else: { required: ["content"] },
};

const PROPERTIES = {
  ...SAMPLING,
  system: CONTENT,
  max_tokens: TOKEN_LIMIT,
  stop_sequences: { ...optional("array"), items: STRING },
  tools: { ...optional("array"), items: TOOL },
  tool_choice: {
    ...byType({ tool: fields({ name: STRING }) }),
    ...optional("object"),
    properties: { type: { enum: ["auto", "any", "tool", "none"] } },
  },
  thinking: { ...fields({ type: STRING }, { budget_tokens: optional("number") }), ...optional("object") },
  output_config: { ...optional("object"), properties: { effort: optional("string"), format: FORMAT } },
  output_format: FORMAT,
};

/** Fields of this API: the translated ones, then those that mean nothing to a chat completions server. */
export const KNOWN_FIELDS = [
  ...Object.keys(PROPERTIES),
  ...["cache_control", "metadata", "context_management", "container", "mcp_servers", "service_tier", "speed"],
  ...["inference_geo", "diagnostics", "betas", "anthropic_beta", "anthropic_version", "thread", "compaction"],
  ...["billing_policy", "fallbacks", "fallback_credit_token"],
];

export const checkRequest = envelope<MessagesRequest>({
  ...fields({ messages: { type: "array", minItems: 1, items: MESSAGE } }, PROPERTIES),
  $defs: {
    content: { ...optional("string", "array"), items: BLOCK },
    tool: {
      ...fields({}, { type: optional("string"), name: STRING, description: optional("string") }),
      if: { properties: { type: { enum: ["custom", null] } } },
      // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
      then: fields({ name: STRING }, { input_schema: { type: "object" } }),
    },
  },
});
