// Anthropic's Messages API, which Claude Code speaks.
import type { ChatRequest } from "../../shared/chat.ts";
import { HINTS, type Hints } from "../../shared/hints.ts";
import { estimatePromptTokens } from "../../shared/tokens.ts";
import { BlockStream } from "../translation/block-stream.ts";
import { type Drop, dropList, throwInvalid, unknownFields, withoutEmpty } from "../translation/request.ts";
import type { Protocol } from "../types.ts";
import { messageOf, showsThinking } from "./answer.ts";
import { checkRequest, KNOWN_FIELDS, type MessagesRequest } from "./envelope.ts";
import { errorBody } from "./error.ts";
import { messageEvents } from "./events.ts";
import { historyOf } from "./history.ts";
import { refuseContinuedThread } from "./thread.ts";
import { toolsOf } from "./tools.ts";

export const messagesProtocol: Protocol = {
  errorBody,
  parse(json) {
    refuseContinuedThread(json);
    const body = checkRequest(json);
    const { drop, warnings, noteLostTools } = dropList();
    const request = noteLostTools(translate(body, drop), body.tool_choice?.type === "any");
    return {
      request,
      stream: body.stream === true,
      warnings: warnings(),
      body: (reply, info) => messageOf(body, reply, info),
      encoder: (promptTokens = estimatePromptTokens(request)) =>
        new BlockStream(messageEvents(body, promptTokens), showsThinking(body)),
    };
  },
};

function translate(body: MessagesRequest, drop: Drop): ChatRequest {
  const { model, max_tokens, temperature, top_p, stop_sequences, cache_control } = body;
  const messages = historyOf(body, drop);
  if (!messages.length) throwInvalid("messages", "`messages` holds nothing to answer. Add a user message.");
  const schema = (body.output_config?.format ?? body.output_format)?.schema;
  return withoutEmpty({
    model,
    messages,
    ...toolsOf(body, drop),
    max_tokens,
    temperature,
    top_p,
    stop: stop_sequences?.length ? stop_sequences : undefined,
    response_format: schema && { type: "json_schema", json_schema: { name: "output", schema } },
    cache_control,
    [HINTS]: {
      effort: effortOf(body),
      budgetTokens: body.thinking?.budget_tokens ?? undefined,
      optional: unknownFields(body, KNOWN_FIELDS),
    } satisfies Hints,
  });
}

/** A budget becomes an effort, because the gateway may lower `max_tokens` to less than the budget. */
function effortOf({ thinking, output_config }: MessagesRequest): string | undefined {
  if (!thinking) return undefined;
  if (thinking.type === "disabled") return "none";
  if (output_config?.effort) return output_config.effort;
  if (thinking.budget_tokens == null) return "medium";
  if (thinking.budget_tokens < 4096) return "low";
  return thinking.budget_tokens < 16_384 ? "medium" : "high";
}
