// Checks only the fields that the gateway reads. All others are the upstream's business.
import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { envelope } from "../../shared/envelope.ts";
import type { JsonObject } from "../../shared/json.ts";

export interface ChatBody extends ChatRequest {
  stream?: boolean | null;
  stream_options?: { include_usage?: boolean | null } | null;
  max_completion_tokens?: number | null;
  functions?: NonNullable<Tool["function"]>[] | null;
  function_call?: "auto" | "none" | JsonObject | null;
}

const string = { type: "string" };
const orNull = (type: string, rest: object = {}) => ({ type: [type, "null"], ...rest });
const object = (properties: object, ...required: string[]) => ({ type: "object", properties, required });
const named = object({ name: { type: "string", minLength: 1 } }, "name");
/** LM Studio and llama.cpp take -1 for "no limit". */
const tokens = orNull("integer", { if: { const: -1 }, else: { minimum: 1 } });
const choice = (...words: string[]) => ({
  type: ["string", "object", "null"],
  if: { not: string },
  else: { enum: words },
});

const message = object(
  {
    role: { type: "string", minLength: 1 },
    content: { type: ["string", "array", "null"], items: object({ text: string }) },
    tool_calls: orNull("array", {
      items: object({ id: orNull("string"), type: orNull("string"), function: object({ name: string }) }),
    }),
    tool_call_id: orNull("string"),
    function_call: orNull("object", { properties: { name: string }, required: ["name"] }),
  },
  "role",
);

const tool = {
  ...object({ type: string, function: named }),
  if: { properties: { type: { not: { const: "function" } } }, required: ["type"] },
  else: { required: ["function"] },
};

export const checkRequest = envelope<ChatBody>(
  object(
    {
      model: orNull("string"),
      messages: { type: "array", minItems: 1, items: message },
      tools: orNull("array", { items: tool }),
      functions: orNull("array", { items: named }),
      tool_choice: choice("auto", "none", "required"),
      function_call: choice("auto", "none"),
      parallel_tool_calls: orNull("boolean"),
      response_format: orNull("object", {
        properties: { type: string, json_schema: orNull("object") },
        required: ["type"],
      }),
      max_tokens: tokens,
      max_completion_tokens: tokens,
      n: orNull("integer", { minimum: 1, maximum: 128 }),
      stream: orNull("boolean"),
      stream_options: orNull("object"),
    },
    "messages",
  ),
);
