import { objectArguments } from "../../shared/arguments.ts";
import type { Message, ToolCall } from "../../shared/chat.ts";
import { joinContent } from "./content.ts";

/** Past tool turns in words, for a model whose template knows no tools. */
export function renderToolTurns(messages: Message[]): Message[] {
  const names = new Map<string | undefined, string>();
  return messages.map((message) => {
    if (message.role === "tool") return resultAsText(message, names.get(message.tool_call_id));
    if (!message.tool_calls?.length) return message;
    for (const call of message.tool_calls) names.set(call.id, call.function?.name);
    // Its reasoning is left behind: the signatures belong to calls that are no longer there.
    return { role: message.role, content: joinContent([message.content, ...message.tool_calls.map(callAsText)]) };
  });
}

function callAsText({ function: called, custom }: ToolCall): string {
  return `[Called ${called?.name ?? "a tool"} with ${objectArguments(called ? called.arguments : custom)}]`;
}

export function resultAsText({ content, is_error }: Message, name = "a tool"): Message {
  return { role: "user", content: joinContent([`[${is_error ? "Error" : "Result"} from ${name}]`, content]) };
}
