import type { ToolCall } from "../src/shared/chat.ts";
import type { Exchange } from "./harness.ts";

export const CHAT = "/v1/chat/completions";

export const asking = (fields: object) => ({
  model: "auto",
  messages: [{ role: "user", content: "Go ahead." }],
  ...fields,
});

export const toolCall = (name: string, args: unknown, id = "call_0"): ToolCall => ({
  id,
  type: "function",
  function: { name, arguments: JSON.stringify(args) },
});

interface Part {
  content?: string | null;
  tool_calls?: (Partial<ToolCall> & { index?: number })[];
}

/** The text and the calls that a client got, from a stream or a whole reply. */
export function delivered({ status, text, events }: Exchange): { content: string; calls: ToolCall[] } {
  const bodies = (events.length || status !== 200 ? events : [JSON.parse(text)]) as {
    choices?: { delta?: Part; message?: Part }[];
  }[];
  const parts = bodies.flatMap(({ choices = [] }) => choices.flatMap(({ delta, message }) => delta ?? message ?? []));
  const calls: ToolCall[] = [];
  for (const { index = calls.length, id = "", function: piece } of parts.flatMap((part) => part.tool_calls ?? [])) {
    const call = calls[index] ?? { id, type: "function", function: { name: "", arguments: "" } };
    call.function.name += piece?.name ?? "";
    call.function.arguments += piece?.arguments ?? "";
    calls[index] = call;
  }
  return { content: parts.map((part) => part.content ?? "").join(""), calls };
}
