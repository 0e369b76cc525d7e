import { objectArguments } from "../../shared/arguments.ts";
import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Reply } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";
import { parseLossless } from "../../shared/json.ts";
import { type AnswerBlock, blocksOf, firstChoice, refusalOf } from "../translation/blocks.ts";
import { tokenCounts } from "../translation/usage.ts";
import type { MessagesRequest } from "./envelope.ts";

/** A client that did not ask for thinking reads `content[0].text`, so it is shown none. */
export function showsThinking({ thinking }: MessagesRequest): boolean {
  return thinking != null && thinking.type !== "disabled" && thinking.display !== "omitted";
}

export function emptyMessage(model: string, promptTokens = 0) {
  return {
    id: randomId("msg_"),
    type: "message",
    role: "assistant",
    model,
    content: [],
    stop_reason: null,
    stop_sequence: null,
    usage: { input_tokens: promptTokens, output_tokens: 0 },
  };
}

export function messageOf(body: MessagesRequest, reply: Reply, info: GatewayInfo) {
  return {
    ...emptyMessage(reply.model),
    content: blocksOf(reply, info, showsThinking(body)).map(contentBlock),
    ...stopOf(body, reply),
    usage: messagesUsage(reply),
    hearthgate: info,
  };
}

export function contentBlock(block: AnswerBlock): object {
  switch (block.kind) {
    case "text":
    case "refusal":
      return { type: "text", text: block.text };
    case "reasoning":
      return { type: "thinking", thinking: block.text, signature: block.seal };
    case "sealed":
      return { type: "redacted_thinking", data: block.seal };
    case "call": {
      const { id, function: called } = block.call;
      return { type: "tool_use", id, name: called.name, input: parseLossless(objectArguments(called.arguments)) };
    }
  }
}

export function stopOf({ stop_sequences }: MessagesRequest, reply: Reply) {
  const answer = firstChoice(reply);
  const stop = (stop_reason: string, stop_sequence: string | null = null) => ({ stop_reason, stop_sequence });
  if (answer.toolCalls.length) return stop("tool_use");
  if (answer.finishReason === "length") return stop("max_tokens");
  if (answer.finishReason === "content_filter" || refusalOf(answer)) return stop("refusal");
  // Chat completions has no field for the sequence that matched; vLLM and SGLang each add one.
  const { stop_reason, matched_stop } = answer.choiceExtra;
  const matched = stop_sequences?.find((sequence) => sequence === (stop_reason ?? matched_stop));
  return matched === undefined ? stop("end_turn") : stop("stop_sequence", matched);
}

/** Here cached tokens are counted beside the input, not within it. */
export function messagesUsage({ usage }: Reply) {
  const { input, output, cacheRead, cacheWrite } = tokenCounts(usage);
  return {
    input_tokens: Math.max(0, input - cacheRead - cacheWrite),
    cache_creation_input_tokens: cacheWrite,
    cache_read_input_tokens: cacheRead,
    output_tokens: output,
  };
}
