import type { ChatRequest } from "../../shared/chat.ts";
import { withNote } from "./notes.ts";

export function jsonModeAsSchema(request: ChatRequest): ChatRequest {
  if (request.response_format?.type !== "json_object") return request;
  const schema = { type: "object", additionalProperties: true };
  return { ...request, response_format: { type: "json_schema", json_schema: { name: "output", schema } } };
}

/** Asks for the format in the prompt. The guards still check the reply against it. */
export function formatInWords(request: ChatRequest): ChatRequest {
  const { type, json_schema: format } = request.response_format ?? {};
  if (type !== "json_object" && type !== "json_schema") return request;
  const shape = format?.schema ? `JSON that fits this schema: ${JSON.stringify(format.schema)}` : "one JSON object.";
  const note = `Your final answer must be nothing but ${shape}`;
  return { ...request, response_format: undefined, messages: withNote(request.messages, note) };
}
