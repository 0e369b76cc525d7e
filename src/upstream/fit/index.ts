// Fits a request to the server and the model that are about to read it, and turns the reply back.
import type { ChatRequest, Choice } from "../../shared/chat.ts";
import { readToolChoice } from "../../shared/tool-choice.ts";
import { toolsJson } from "../../shared/tools-json.ts";
import { buildRequest } from "./build.ts";
import { callFromJson } from "./grammar.ts";
import { SHORT_NAMES, STOP_IN_GATEWAY } from "./quirks.ts";
import { cutAtStop, endedInThinking } from "./stop.ts";
import { withClientNames } from "./tool-names.ts";
import type { FitTarget, FittedRequest } from "./types.ts";

export { extrasOf } from "./allowed-fields.ts";
export { imagesIn } from "./attachments.ts";
export { quirksFor } from "./learn.ts";
export type { FitTarget, FittedRequest, Refusal } from "./types.ts";

export function fitRequest(request: ChatRequest, target: FitTarget): FittedRequest {
  const { sent, applied, grammar, stopSequences } = buildRequest(request, target);
  const cutsText = stopSequences.length > 0 && target.quirks.includes(STOP_IN_GATEWAY);
  const unanswered = (choice: Choice) => stopSequences.length > 0 && endedInThinking(choice);
  return {
    body: toJson(sent),
    holdText: cutsText || grammar === "json",
    restore(raw) {
      let choice = grammar === "json" ? callFromJson(raw) : raw;
      if (cutsText) choice = cutAtStop(choice, stopSequences);
      // Where no call is wanted, one that the server dropped is no loss.
      const dropped = choice.finishReason === "tool_calls" && choice.toolCalls.length === 0;
      if (dropped && readToolChoice(request).mode === "none") choice = { ...choice, finishReason: "stop" };
      return applied.has(SHORT_NAMES) ? withClientNames(choice, request.tools ?? []) : choice;
    },
    refit: (choice) => (unanswered(choice) && !cutsText ? [STOP_IN_GATEWAY] : []),
    unanswered,
  };
}

/** The tools have mostly been written as JSON already, for the estimate. */
function toJson({ tools, ...rest }: ChatRequest): string {
  const json = JSON.stringify(rest);
  return tools ? `${json.slice(0, -1)},"tools":${toolsJson(tools)}}` : json;
}
