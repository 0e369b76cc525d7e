// A retry under the server's grammar, in which the model can write nothing but a valid tool call.

import type { ChatRequest, Choice, FunctionDefinition } from "../../shared/chat.ts";
import { isObject, type JsonObject, parseLossless, tryParse } from "../../shared/json.ts";
import { readToolChoice } from "../../shared/tool-choice.ts";
import { withNote } from "./notes.ts";
import { inlineReferences } from "./schemas/inline.ts";
import { withConstraintsInWords, withProperties } from "./schemas/keywords.ts";
import { withoutTopUnion } from "./schemas/top-union.ts";
import type { Server } from "./server.ts";
import { allowedTools } from "./tool-choice.ts";

/** `required` makes the server build a grammar from the tools. `json` asks for the call as structured output. */
export type Grammar = "required" | "json";

/** mlx_lm has none. An unknown server that has none ignores `required`. */
const GRAMMARS: Partial<Record<Server, Grammar>> = {
  ollama: "json",
  "lm-studio": "json",
  omlx: "json",
  "llama.cpp": "required",
  "unknown-local": "required",
};

const JSON_NOTE = 'Write the tool call as one JSON object, {"name": ..., "arguments": {...}}, and nothing else.';

/** Undefined where the server has no grammar, or where the client may want something other than a call. */
export function grammarFor(request: ChatRequest, server: Server): Grammar | undefined {
  const { mode } = readToolChoice(request);
  const wantsFormat = (request.response_format?.type ?? "text") !== "text" && mode !== "required";
  return mode === "none" || wantsFormat || !allowedTools(request).some((tool) => tool.function)
    ? undefined
    : GRAMMARS[server];
}

/** Unless the client's choice narrows them, the tools stay as they are, and so does the server's cached prompt. */
export function underGrammar(request: ChatRequest, grammar: Grammar): ChatRequest {
  if (grammar === "required") return { ...request, tools: allowedTools(request), tool_choice: "required" };
  const calls = allowedTools(request).flatMap((tool) => (tool.function ? [callSchema(tool.function)] : []));
  const schema = calls.length === 1 ? calls[0] : { anyOf: calls };
  return {
    ...request,
    tool_choice: undefined,
    messages: withNote(request.messages, JSON_NOTE),
    response_format: { type: "json_schema", json_schema: { name: "tool_call", schema } },
  };
}

/** Patterns and bounds are left to the guards: grammar builders refuse many of them. */
function callSchema(definition: FunctionDefinition): JsonObject {
  const { name, parameters } = withoutTopUnion(definition);
  const shape = withConstraintsInWords(inlineReferences(isObject(parameters) ? parameters : {}));
  return {
    type: "object",
    properties: {
      name: { type: "string", enum: [name] },
      arguments: isObject(shape.properties) ? withProperties(shape) : { type: "object" },
    },
    required: ["name", "arguments"],
    additionalProperties: false,
  };
}

/** Text that is not such a call is left for the guards. */
export function callFromJson(choice: Choice): Choice {
  const written = choice.toolCalls.length === 0 && tryParse(choice.text) ? parseLossless(choice.text) : undefined;
  if (!isObject(written) || typeof written.name !== "string" || !isObject(written.arguments)) return choice;
  const call = {
    id: "",
    type: "function",
    function: { name: written.name, arguments: JSON.stringify(written.arguments) },
  };
  return { ...choice, text: "", toolCalls: [call], finishReason: "tool_calls" };
}
