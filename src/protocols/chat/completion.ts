import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Choice, Reply } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";
import { SECOND } from "../../shared/time.ts";

export const newIdentity = () => ({ id: randomId("chatcmpl-"), created: Math.floor(Date.now() / SECOND) });

export function finishReasonOf({ finishReason, toolCalls }: Choice, legacy: boolean): string {
  if (finishReason !== "tool_calls") return finishReason;
  if (toolCalls.length === 0) return "stop";
  return legacy ? "function_call" : finishReason;
}

export function completionOf({ model, choices, usage, extra }: Reply, info: GatewayInfo, legacy: boolean) {
  return {
    ...extra,
    ...newIdentity(),
    object: "chat.completion",
    model: typeof extra.model === "string" ? extra.model : model,
    choices: choices.map((choice, index) => ({
      index,
      message: messageOf(choice, legacy),
      logprobs: null,
      ...choice.choiceExtra,
      finish_reason: finishReasonOf(choice, legacy),
    })),
    usage,
    hearthgate: info,
  };
}

function messageOf({ text, reasoning, reasoningField, toolCalls, messageExtra }: Choice, legacy: boolean) {
  const [call] = toolCalls;
  return {
    role: "assistant",
    content: text || (call || messageExtra.refusal ? null : ""),
    refusal: null,
    ...(reasoning && { [reasoningField ?? "reasoning"]: reasoning }),
    ...messageExtra,
    ...(call && (legacy ? { function_call: call.function } : { tool_calls: toolCalls })),
  };
}
