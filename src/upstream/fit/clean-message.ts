import { objectArguments } from "../../shared/arguments.ts";
import { type Message, type ToolCall, textOf } from "../../shared/chat.ts";
import { isText, mapItems, withoutCacheMark } from "./content.ts";
import type { Profile } from "./profile.ts";

/** Takes out of one message whatever a server would refuse. */
export function cleanMessage(message: Message, { cacheMarks }: Profile): Message {
  const clean = withContent(withValidCalls(withoutErrorFlag(message)));
  return cacheMarks ? clean : withPlainContent(withoutCacheMark(clean));
}

/** Only a message with calls may have no content. */
function withContent(message: Message): Message {
  return message.content == null && !message.tool_calls ? { ...message, content: "" } : message;
}

function withoutErrorFlag(message: Message): Message {
  if (message.is_error === undefined) return message;
  const { is_error: failed, ...rest } = message;
  return failed && !rest.content?.length ? { ...rest, content: "The tool failed." } : rest;
}

/** Ollama and mlx_lm parse the arguments of past calls, and templates take an empty list for a tool turn. */
function withValidCalls(message: Message): Message {
  const calls = message.tool_calls;
  if (calls === undefined) return message;
  if (!calls?.length) {
    const { tool_calls: _none, ...rest } = message;
    return rest;
  }
  const valid = mapItems(calls, withObjectArguments);
  return valid === calls ? message : { ...message, tool_calls: valid };
}

function withObjectArguments(call: ToolCall): ToolCall {
  if (!call.function) return call;
  const text = objectArguments(call.function.arguments);
  return text === call.function.arguments ? call : { ...call, function: { ...call.function, arguments: text } };
}

/** Many templates, and some hosted APIs, take only a string. */
function withPlainContent(message: Message): Message {
  const { content } = message;
  if (!Array.isArray(content)) return message;
  if (content.every(isText)) return { ...message, content: textOf(content) };
  return content.some((part) => "cache_control" in part)
    ? { ...message, content: content.map(withoutCacheMark) }
    : message;
}
