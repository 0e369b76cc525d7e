import type { ChatRequest, ToolCall } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";
import { Fault } from "./fault.ts";

/** What `tool_choice` and `parallel_tool_calls` ask for. Local servers ignore both. */
export interface ToolChoice {
  mode: "auto" | "none" | "required";
  /** The only tools that may be called, where the request narrows them. */
  allowed?: string[];
  single: boolean;
}

export function readToolChoice({ tool_choice: choice, parallel_tool_calls }: ChatRequest): ToolChoice {
  const single = parallel_tool_calls === false;
  if (!isObject(choice)) return { mode: choice === "none" || choice === "required" ? choice : "auto", single };
  if (choice.type !== "allowed_tools") {
    const allowed = nameIn(choice);
    return allowed.length ? { mode: "required", allowed, single } : { mode: "auto", single };
  }
  const { mode, tools } = isObject(choice.allowed_tools) ? choice.allowed_tools : choice;
  const allowed = Array.isArray(tools) ? tools.flatMap(nameIn) : undefined;
  return { mode: mode === "required" ? mode : "auto", allowed, single };
}

function nameIn(reference: unknown): string[] {
  const named = isObject(reference) ? (reference.function ?? reference.custom ?? reference) : undefined;
  return isObject(named) && typeof named.name === "string" ? [named.name] : [];
}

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
