// `tool_choice` for servers that refuse or ignore it. The guards still hold the reply to the client's choice.

import type { ChatRequest, Tool } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import { readToolChoice } from "../../shared/tool-choice.ts";
import { withNote } from "./notes.ts";

export function allowedTools(request: ChatRequest): Tool[] {
  const { allowed } = readToolChoice(request);
  return (request.tools ?? []).filter((tool) => !allowed || !tool.function || allowed.includes(tool.function.name));
}

export function withStringChoice(request: ChatRequest): ChatRequest {
  if (!isObject(request.tool_choice)) return request;
  return { ...inWords(request), tool_choice: readToolChoice(request).mode };
}

export function withoutChoice(request: ChatRequest): ChatRequest {
  if ((request.tool_choice ?? "auto") === "auto") return request;
  return { ...inWords(request), tool_choice: undefined };
}

/** Tools come first in a prompt, so they are narrowed only on a first turn, when no cached history can be lost. */
function inWords(request: ChatRequest): ChatRequest {
  const { mode, allowed } = readToolChoice(request);
  const narrowed = allowedTools(request);
  const narrows = narrowed.length > 0 && !request.messages.some(({ role }) => role === "assistant");
  const names = allowed?.join(" or ");
  const note = {
    none: "Do not call a tool now. Answer in text.",
    required: `Answer now with a call of ${names ? `the tool ${names}` : "one of the tools"}.`,
    auto: names && !narrows ? `If you call a tool now, it must be ${names}.` : "",
  }[mode];
  return {
    ...request,
    tools: narrows ? narrowed : request.tools,
    messages: note ? withNote(request.messages, note) : request.messages,
  };
}
