import type { ChatRequest, Choice, Message, Tool } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import { shortToolName } from "../../shared/tool-name.ts";
import { mapValues } from "./schemas/walk.ts";

/** Depends on the name alone, so it is the same on every turn. */
const acceptedName = (name: string) => shortToolName(name.replace(/[^\w-]/g, "_"), name);

function renamed<T extends { function?: { name: string } }>(holder: T): T {
  const given = holder.function?.name;
  const name = given && acceptedName(given);
  return name === given ? holder : { ...holder, function: { ...holder.function, name } };
}

function renamedInMessage(message: Message): Message {
  if (message.tool_calls) return { ...message, tool_calls: message.tool_calls.map(renamed) };
  const { role, name } = message;
  return role === "tool" && typeof name === "string" ? { ...message, name: acceptedName(name) } : message;
}

/** `tool_choice` names its tools at several depths. */
function renamedInChoice(value: unknown, key?: string): unknown {
  if (Array.isArray(value)) return value.map((item) => renamedInChoice(item));
  if (isObject(value)) return key === "custom" ? value : mapValues(value, renamedInChoice);
  return key === "name" && typeof value === "string" ? acceptedName(value) : value;
}

/** At most 64 letters, digits, `_` and `-`. */
export function withAcceptedNames(request: ChatRequest): ChatRequest {
  return {
    ...request,
    messages: request.messages.map(renamedInMessage),
    tools: request.tools?.map(renamed),
    tool_choice: renamedInChoice(request.tool_choice) as ChatRequest["tool_choice"],
  };
}

export function withClientNames(choice: Choice, tools: Tool[]): Choice {
  const names = tools.flatMap((tool) => tool.function?.name ?? []);
  const toolCalls = choice.toolCalls.map((call) => {
    const used = call.function?.name;
    const name = names.includes(used) ? undefined : names.find((name) => acceptedName(name) === used);
    return name ? { ...call, function: { ...call.function, name } } : call;
  });
  return { ...choice, toolCalls };
}
