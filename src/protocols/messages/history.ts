import type { ContentPart, ToolCall } from "../../shared/chat.ts";
import { RETURNED, type ReturnedReasoning } from "../../shared/seal.ts";
import { contentOf, type Drop, type TranslatedMessage } from "../translation/request.ts";
import type { Content, ContentBlock, MessagesRequest } from "./envelope.ts";
import { blockParts, marked, partsOf } from "./parts.ts";

/** Claude Code opens the system prompt with this line, which varies and would spoil every prompt cache. */
const ATTRIBUTION = /^x-anthropic-billing-header:[^\n]*\n*/;

export function historyOf({ system, messages }: MessagesRequest, drop: Drop): TranslatedMessage[] {
  return [
    ...plainTurn("system", withoutAttribution(partsOf(system, drop))),
    ...messages.flatMap(({ role, content }) => turnsOf(role, content, drop)),
  ];
}

function withoutAttribution(parts: ContentPart[]): ContentPart[] {
  const [first, ...rest] = parts;
  if (!first?.text || !ATTRIBUTION.test(first.text)) return parts;
  const text = first.text.replace(ATTRIBUTION, "");
  return text ? [{ ...first, text }, ...rest] : rest;
}

function turnsOf(role: string, content: Content | undefined, drop: Drop): TranslatedMessage[] {
  if (role === "system" || !Array.isArray(content)) return plainTurn(role, partsOf(content, drop));
  return role === "user" ? userTurns(content, drop) : assistantTurn(content, drop);
}

function plainTurn(role: string, parts: ContentPart[]): TranslatedMessage[] {
  return parts.length || role === "user" ? [{ role, content: contentOf(parts) }] : [];
}

function userTurns(blocks: ContentBlock[], drop: Drop): TranslatedMessage[] {
  const results = blocks.filter(({ type }) => type === "tool_result").map((block) => resultTurn(block, drop));
  const parts = blocks.flatMap((block) => (block.type === "tool_result" ? [] : blockParts(block, drop)));
  if (!results.length) return plainTurn("user", parts);
  // Claude Code's own notes beside a result are not the user speaking, which the loop guard would take for progress.
  const onlyNotes = parts.every(({ text }) => text?.startsWith("<system-reminder>"));
  return [...results, ...plainTurn(onlyNotes ? "system" : "user", parts)];
}

function resultTurn(block: ContentBlock, drop: Drop): TranslatedMessage {
  const content = contentOf(marked(partsOf(block.content, drop), block));
  const turn: TranslatedMessage = { role: "tool", tool_call_id: block.tool_use_id, content };
  if (block.is_error) turn.is_error = true;
  return turn;
}

function assistantTurn(blocks: ContentBlock[], drop: Drop): TranslatedMessage[] {
  const calls: ToolCall[] = [];
  const returned: ReturnedReasoning[] = [];
  const parts = blocks.flatMap((block) => {
    if (block.type === "tool_use") calls.push(callOf(block));
    else if (block.type === "thinking" || block.type === "redacted_thinking") returned.push(reasoningOf(block));
    else return blockParts(block, drop);
    return [];
  });
  if (!parts.length && !calls.length) return [];
  const turn: TranslatedMessage = { role: "assistant", content: parts.length ? contentOf(parts) : null };
  if (calls.length) turn.tool_calls = calls;
  if (returned.length) turn[RETURNED] = returned;
  return [turn];
}

function callOf({ id, name, input }: ContentBlock): ToolCall {
  return { id, type: "function", function: { name, arguments: JSON.stringify(input ?? {}) } };
}

function reasoningOf({ signature, data, thinking }: ContentBlock): ReturnedReasoning {
  const seal = signature ?? data;
  return { seal: typeof seal === "string" ? seal : "", text: typeof thinking === "string" ? thinking : "" };
}
