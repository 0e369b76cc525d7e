import type { Choice } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";

/** A copy of a choice that is being repaired, with the kinds of repair made so far. */
export interface Draft extends Choice {
  repairs: string[];
}

/** Clients go by the ids and the finish reason, so these are put right whatever else is turned off. */
export function completeCalls(draft: Draft): void {
  const seen = new Set<string>();
  draft.toolCalls = draft.toolCalls.map((call) => {
    const usable = call.id && !seen.has(call.id);
    seen.add(call.id);
    if (usable) return call;
    draft.repairs.push("call_id");
    return { ...call, id: randomId("call_") };
  });
  if (!draft.toolCalls.length) return;
  if (draft.argumentsWereObjects) draft.repairs.push("arguments_object");
  if (["tool_calls", "length", "content_filter"].includes(draft.finishReason)) return;
  draft.finishReason = "tool_calls";
  draft.repairs.push("finish_reason");
}
