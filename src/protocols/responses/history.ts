import type { ContentPart, ToolCall } from "../../shared/chat.ts";
import { RETURNED, type ReturnedReasoning } from "../../shared/seal.ts";
import { contentOf, type Drop, type TranslatedMessage, throwInvalid } from "../translation/request.ts";
import type { Content, Item, ResponsesRequest } from "./envelope.ts";
import { partsOf } from "./parts.ts";
import { TOOL_KINDS, type ToolKind } from "./tool-kinds.ts";
import { functionName } from "./toolbox.ts";

const CALLS = new Map(Object.entries(TOOL_KINDS).map(([type, kind]) => [kind.call, { type, kind }]));
const RESULTS = new Set(Object.values(TOOL_KINDS).map(({ result }) => result));

/** The items of one answer, which are a single assistant message in chat completions. */
interface AnswerItems {
  parts: ContentPart[][];
  calls: ToolCall[];
  returned: ReturnedReasoning[];
}

const newAnswer = (): AnswerItems => ({ parts: [], calls: [], returned: [] });

export function historyOf({ instructions, input = [] }: ResponsesRequest, drop: Drop): TranslatedMessage[] {
  const turns: TranslatedMessage[] = instructions ? [{ role: "system", content: instructions }] : [];
  if (typeof input === "string") return [...turns, { role: "user", content: input }];

  let answer = newAnswer();
  const endAnswer = () => {
    if (answer.calls.length || answer.parts.some((parts) => parts.length)) turns.push(assistantTurn(answer));
    answer = newAnswer();
  };
  for (const item of input) {
    const type = item.type ?? (item.role ? "message" : "item_reference");
    const call = CALLS.get(type);
    if (item.execution === "server") drop("content", type);
    else if (call) answer.calls.push(callOf(item, call.type, call.kind));
    else if (type === "reasoning") answer.returned.push(reasoningOf(item));
    else if (type === "message" && item.role === "assistant") answer.parts.push(partsOf(item.content, drop));
    else {
      const turn = clientTurn(type, item, drop);
      if (!turn) continue;
      endAnswer();
      turns.push(turn);
    }
  }
  endAnswer();
  return turns;
}

function clientTurn(type: string, item: Item, drop: Drop): TranslatedMessage | undefined {
  if (RESULTS.has(type)) return resultTurn(item, drop);
  if (type === "message" || type === "agent_message")
    return { role: type === "message" ? item.role : "user", content: contentOf(partsOf(item.content, drop)) };
  if (type === "item_reference")
    throwInvalid(
      "input",
      "The gateway stores no items. Send each item whole, with `store: false`, not a reference to it.",
    );
  if (type !== "additional_tools") drop("content", type);
  return undefined;
}

function assistantTurn({ parts, calls, returned }: AnswerItems): TranslatedMessage {
  const turn: TranslatedMessage = { role: "assistant", content: contentOf(parts.flat()) || null };
  if (calls.length) turn.tool_calls = calls;
  if (returned.length) turn[RETURNED] = returned;
  return turn;
}

/** The built-in tools may name a call by `id` alone. */
function callId({ call_id, id }: Item): string {
  const given: unknown = call_id ?? id;
  return typeof given === "string" ? given : "";
}

function callOf(item: Item, type: string, kind: ToolKind): ToolCall {
  const value = kind.argumentsOf(item) ?? {};
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return { id: callId(item), type: "function", function: { name: functionName(type, item), arguments: text } };
}

function resultTurn(item: Item, drop: Drop): TranslatedMessage {
  const turn: TranslatedMessage = { role: "tool", tool_call_id: callId(item), content: outputOf(item, drop) };
  if (item.status === "failed") turn.is_error = true;
  return turn;
}

function outputOf({ type, output, tools }: Item, drop: Drop): TranslatedMessage["content"] {
  if (typeof output === "string") return output;
  if (type === "tool_search_output") return `Found and ready to call: ${namesOf(tools).join(", ") || "nothing"}.`;
  const hasParts = Array.isArray(output) && (type === "function_call_output" || type === "custom_tool_call_output");
  if (hasParts) return contentOf(partsOf(output as Content, drop));
  return output == null ? "" : JSON.stringify(output);
}

function namesOf(tools: Item["tools"], namespace?: string): string[] {
  return tools.flatMap(({ type, name, tools: members }) =>
    type === "namespace" ? namesOf(members, name) : [functionName(type, { name, namespace })],
  );
}

function reasoningOf({ encrypted_content: seal, summary }: Item): ReturnedReasoning {
  return { seal: typeof seal === "string" ? seal : "", text: (summary ?? []).map(({ text }) => text).join("") };
}
