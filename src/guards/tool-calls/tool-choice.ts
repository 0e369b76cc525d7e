import type { ToolCall } from "../../shared/chat.ts";
import type { ToolChoice } from "../../shared/tool-choice.ts";
import { Fault } from "./fault.ts";

export function disobeys(calls: ToolCall[], { mode, allowed, single }: ToolChoice): Fault | undefined {
  if (mode === "none" && calls.length) return new Fault("a tool was called although tool_choice is none");
  if (mode === "required" && !calls.length) return new Fault("no tool was called although a call is required");
  if (allowed && calls.some((call) => isFunctionCall(call) && !allowed.includes(call.function.name)))
    return new Fault("a tool was called that tool_choice does not allow");
  if (single && calls.length > 1)
    return new Fault(
      `${calls.length} tools were called although parallel_tool_calls is false`,
      "Make only the first call now.",
    );
  return undefined;
}

/** Calls of other types, such as `custom`, pass unchecked. */
export function isFunctionCall({ type }: ToolCall): boolean {
  return !type || type === "function";
}
