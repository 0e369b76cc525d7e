// The faulty replies of the test fixture, as replies of a scripted model.
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { Tool, ToolCall } from "../../src/shared/chat.ts";
import { tryParse } from "../../src/shared/json.ts";
import type { Call, Reply } from "../../test/stand-ins/index.ts";

export interface FaultCase {
  id: string;
  tools: Tool[];
  tool_choice?: string;
  message: { content?: string | null; reasoning?: string; tool_calls?: { function: Call }[] };
  finish_reason: string;
  expect: "repair" | "retry" | "untouched";
  /** What the model meant, where a repair can tell. */
  calls?: Call[];
}

export const FAULT_CASES = readFileSync(new URL("../../test/fixtures/tool-call-faults.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line): FaultCase => JSON.parse(line))
  .filter(({ expect }) => expect !== "untouched");

export const faultyReply = ({ message, finish_reason }: FaultCase): Reply => ({
  reasoning: message.reasoning,
  content: message.content ?? "",
  calls: message.tool_calls?.map((call) => call.function),
  cutShort: finish_reason === "length",
});

/** True if the calls that arrived have ids of their own, and are one of the lists that the model meant. */
export function areMeant(calls: ToolCall[], meant: (Call[] | undefined)[]): boolean {
  const made = calls.map(({ function: call }) => ({ name: call.name, arguments: tryParse(call.arguments) }));
  return new Set(calls.map(({ id }) => id)).size === calls.length && meant.some((it) => isDeepStrictEqual(it, made));
}
