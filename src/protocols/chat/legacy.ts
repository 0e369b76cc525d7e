// `functions` and `function_call`. Local servers know only tools, so these become tools here and go back at the end.
import type { ChatRequest, Message, ToolCall } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import type { ChatBody } from "./envelope.ts";

export function toolsFromFunctions({ functions, function_call }: ChatBody): Partial<ChatRequest> {
  return {
    tools: functions?.map((definition) => ({ type: "function", function: definition })),
    tool_choice: isObject(function_call) ? { type: "function", function: function_call } : (function_call ?? undefined),
    // The old format has room for one call.
    parallel_tool_calls: false,
  };
}

/** The history with every call as a tool call whose arguments are text. Made-up ids stay the same on every turn. */
export function withToolTurns(messages: Message[]): Message[] {
  let id = "";
  return messages.map((message, index) => {
    if (isObject(message.function_call) && !message.tool_calls?.length) {
      const { function_call, ...rest } = message;
      id = `call_fn_${index}`;
      return {
        ...rest,
        tool_calls: [withTextArguments({ id, type: "function", function: function_call } as ToolCall)],
      };
    }
    if (message.role === "function") return { ...message, role: "tool", tool_call_id: id };
    if (!message.tool_calls?.some(hasOtherArguments)) return message;
    return { ...message, tool_calls: message.tool_calls.map(withTextArguments) };
  });
}

const hasOtherArguments = (call: ToolCall) => call.function && typeof call.function.arguments !== "string";

function withTextArguments(call: ToolCall): ToolCall {
  if (!hasOtherArguments(call)) return call;
  return { ...call, function: { ...call.function, arguments: JSON.stringify(call.function.arguments ?? {}) } };
}
