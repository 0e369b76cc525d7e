import type { ToolCall } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";
import type { TextCall } from "./dialects/dialect.ts";
import type { Draft } from "./draft.ts";
import { Fault } from "./fault.ts";
import { identity } from "./repeated-call.ts";
import type { WasShown } from "./shown.ts";
import { findCalls } from "./text/find-calls.ts";
import type { Toolbox } from "./toolbox.ts";

const LEFT_IN_TEXT = new Fault(
  "a tool call was written as text",
  "Make it as a proper tool call, with no markup in the text.",
);

/** Moves the calls that the server left in the text, or at the end of the reasoning, to where they belong. */
export function recoverCalls(draft: Draft, tools: Toolbox, mayRepair: boolean, wasShown: WasShown): Fault | undefined {
  const besideCalls = draft.toolCalls.length > 0;
  const thinking = !besideCalls && !draft.text.trim();
  const field = thinking ? "reasoning" : "text";
  if (!draft[field]) return undefined;
  const found = findCalls(draft[field], tools, {
    thinking,
    besideCalls,
    wasShown,
    cut: draft.finishReason === "length",
  });
  if (!found || found instanceof Fault) return found;
  const calls = found.calls.map(toToolCall);
  if (!mayRepair) return calls.length ? LEFT_IN_TEXT : undefined;
  // Beside the server's own calls, only an echo of them is safe to drop: the order of any others is unknown.
  const parsed = new Set(calls.length ? draft.toolCalls.map(identity) : []);
  if (besideCalls && calls.some((call) => !parsed.has(identity(call)))) return LEFT_IN_TEXT;

  draft[field] = found.text;
  draft.reasoning += found.thought;
  if (besideCalls || !calls.length) {
    draft.repairs.push("leaked_markup");
    return undefined;
  }
  draft.repairs.push(thinking ? "call_in_reasoning" : "call_in_text");
  draft.toolCalls = calls;
  if (thinking) draft.text = "";
  if (draft.finishReason === "stop") draft.finishReason = "tool_calls";
  return undefined;
}

function toToolCall({ name, args }: TextCall): ToolCall {
  const json = typeof args === "string" ? args : JSON.stringify(args);
  return { id: randomId("call_"), type: "function", function: { name, arguments: json } };
}
