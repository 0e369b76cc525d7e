import type { ToolCall } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";
import type { JsonObject } from "../../shared/json.ts";
import type { AnswerBlock, Prose } from "../translation/blocks.ts";
import { FUNCTION } from "./tool-kinds.ts";
import type { ResponsesToolbox } from "./toolbox.ts";

export interface OutputItem extends JsonObject {
  id: string;
}

export const proseId = (kind: Prose["kind"]) => randomId(kind === "reasoning" ? "rs_" : "msg_");

export function itemOf(block: AnswerBlock, toolbox: ResponsesToolbox, status?: string): OutputItem {
  if (block.kind === "call") return callItem(block.call, toolbox);
  if (block.kind !== "sealed") return proseItem(block, proseId(block.kind), status);
  return { id: proseId("reasoning"), type: "reasoning", summary: [], encrypted_content: block.seal };
}

/** Reasoning is written as a summary, which is the part that clients show and send back. */
export function proseItem(block: Prose, id: string, status = "completed"): OutputItem {
  const parts = [partOf(block.kind, block.text)];
  if (block.kind === "reasoning") return { id, type: "reasoning", summary: parts, encrypted_content: block.seal };
  return { id, type: "message", role: "assistant", status, content: parts };
}

export function emptyProseItem(kind: Prose["kind"], id: string): OutputItem {
  if (kind === "reasoning") return { id, type: "reasoning", summary: [] };
  return { id, type: "message", role: "assistant", status: "in_progress", content: [] };
}

export function partOf(kind: Prose["kind"], text: string): object {
  if (kind === "text") return { type: "output_text", text, annotations: [], logprobs: [] };
  return kind === "refusal" ? { type: "refusal", refusal: text } : { type: "summary_text", text };
}

/** With validation off, a call may name a tool that was not offered: it is then a plain function call. */
export function offerFor({ function: { name } }: ToolCall, toolbox: ResponsesToolbox) {
  return toolbox.get(name) ?? { kind: FUNCTION, identity: { name } };
}

function callItem(call: ToolCall, toolbox: ResponsesToolbox): OutputItem {
  const { kind, identity } = offerFor(call, toolbox);
  const fields = kind.fieldsOf(call.function.arguments);
  return {
    id: randomId(kind.idPrefix),
    type: kind.call,
    status: "completed",
    call_id: call.id,
    ...identity,
    ...fields,
  };
}
