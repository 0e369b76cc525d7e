import { field } from "../../../src/shared/json.ts";
import { count } from "../../json-fields.ts";
import { overflowError, ServerError } from "../../server-error.ts";
import type { ChatCall } from "../driver.ts";
import { promptTokens } from "../prompt-size.ts";
import { dataIn, finishReasonIn, type RelayHooks } from "../relay.ts";

/** An overflow can come as an empty 200, or show only in the usage. So the end of a stream waits for its usage. */
export function overflowHooks(
  { request, generation }: ChatCall,
  length: number,
  onUsage: (promptTokens: number, totalTokens: number) => void,
): RelayHooks {
  let ending = "";
  let usage: unknown;
  return {
    onEvent(event) {
      if (!ending && !finishReasonIn(event) && !event.startsWith("data: [DONE]")) return event;
      usage = dataIn(event)?.usage ?? usage;
      ending += event;
      return "";
    },
    onEnd() {
      const prompt = count(field(usage, "prompt_tokens")) ?? 0;
      const total = prompt + (count(field(usage, "completion_tokens")) ?? 0);
      const empty = !generation.hasOutput && total === 0;
      // An estimate can be far under the truth, but a short prompt is not why a reply is empty.
      if (prompt >= length || (empty && promptTokens(request) > length / 4)) throw overflowError(length);
      if (empty && !finishReasonIn(ending)) throw new ServerError(500, { message: "LM Studio's reply was empty." });
      onUsage(prompt, total);
      return total < length ? ending : ending.replace(/"finish_reason":\s*"\w+"/, '"finish_reason":"length"');
    },
  };
}
