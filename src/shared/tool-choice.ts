import type { ChatRequest } from "./chat.ts";
import { isObject } from "./json.ts";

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
