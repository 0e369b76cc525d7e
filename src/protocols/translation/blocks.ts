// Both APIs write an answer as a list of blocks: reasoning, then text, then calls.
import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Choice, Reply, ToolCall } from "../../shared/chat.ts";
import { type Sealed, seal } from "../../shared/seal.ts";

export type Prose = { kind: "text" | "refusal"; text: string } | { kind: "reasoning"; text: string; seal: string };

export type AnswerBlock = Prose | { kind: "sealed"; seal: string } | { kind: "call"; call: ToolCall };

const NO_CHOICE: Choice = {
  text: "",
  reasoning: "",
  toolCalls: [],
  finishReason: "stop",
  messageExtra: {},
  choiceExtra: {},
};

/** Neither API has room for a second answer. */
export const firstChoice = (reply: Reply): Choice => reply.choices[0] ?? NO_CHOICE;

export function refusalOf({ messageExtra }: Choice): string {
  return typeof messageExtra.refusal === "string" ? messageExtra.refusal : "";
}

export function blocksOf(reply: Reply, info: GatewayInfo, showReasoning: boolean): AnswerBlock[] {
  const { text, reasoning } = firstChoice(reply);
  const prose: AnswerBlock[] = text ? [{ kind: "text", text }] : [];
  const thought: AnswerBlock[] =
    showReasoning && reasoning
      ? [{ kind: "reasoning", text: reasoning, seal: sealOf(reply, info, true) }]
      : lateSeal(reply, info, false);
  return [...thought, ...prose, ...closingBlocks(reply, text !== "")];
}

/** What follows the text. An answer with nothing in it is an empty text, since clients look for one. */
export function closingBlocks(reply: Reply, hadText: boolean): AnswerBlock[] {
  const answer = firstChoice(reply);
  const refusal = refusalOf(answer);
  const blocks: AnswerBlock[] = answer.toolCalls.map((call) => ({ kind: "call", call }));
  if (refusal) return [{ kind: "refusal", text: refusal }, ...blocks];
  return hadText || blocks.length ? blocks : [{ kind: "text", text: "" }];
}

/**
 * A block that holds only a seal, for when no reasoning block is left to carry it. Reasoning is needed back only
 * across tool calls, and clients expect any other answer to be text alone.
 */
export function lateSeal(reply: Reply, info: GatewayInfo, textShown: boolean): AnswerBlock[] {
  const answer = firstChoice(reply);
  const { text, details, calls } = sealedOf(answer, textShown);
  const needed = answer.toolCalls.length > 0 && (text || details || calls);
  return needed ? [{ kind: "sealed", seal: sealOf(reply, info, textShown) }] : [];
}

export function sealOf(reply: Reply, info: GatewayInfo, textShown: boolean): string {
  // The name that the tier asks for, which need not be the one that the upstream reports.
  const model = info.attempts.findLast(({ outcome }) => outcome === "success")?.model ?? reply.model;
  return seal(model, sealedOf(firstChoice(reply), textShown));
}

function sealedOf({ reasoning, reasoningField, toolCalls, messageExtra }: Choice, textShown: boolean): Sealed {
  const { reasoning_details: details } = messageExtra;
  const signed = toolCalls.filter((call) => call.extra_content).map((call) => [call.id, call.extra_content]);
  return {
    field: reasoningField,
    text: textShown || !reasoning ? undefined : reasoning,
    details: Array.isArray(details) && details.length ? details : undefined,
    calls: signed.length ? Object.fromEntries(signed) : undefined,
  };
}
