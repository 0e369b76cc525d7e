import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Reply } from "../../shared/chat.ts";
import { randomId } from "../../shared/hash.ts";
import { own } from "../../shared/json.ts";
import { SECOND } from "../../shared/time.ts";
import { firstChoice } from "../translation/blocks.ts";
import { tokenCounts } from "../translation/usage.ts";
import type { ResponsesRequest, ToolDefinition } from "./envelope.ts";
import type { OutputItem } from "./items.ts";

const CUT_SHORT = { length: "max_output_tokens", content_filter: "content_filter" };

const seconds = () => Math.floor(Date.now() / SECOND);

/** A response that has only begun. It repeats the request's settings, as the API does. */
export function newResponse(body: ResponsesRequest) {
  return {
    id: randomId("resp_"),
    object: "response",
    created_at: seconds(),
    status: "in_progress",
    model: body.model ?? "auto",
    output: [] as OutputItem[],
    error: null,
    incomplete_details: null,
    instructions: body.instructions ?? null,
    max_output_tokens: body.max_output_tokens ?? null,
    metadata: body.metadata ?? {},
    parallel_tool_calls: body.parallel_tool_calls ?? true,
    previous_response_id: null,
    reasoning: body.reasoning ?? null,
    store: false,
    temperature: body.temperature ?? null,
    text: { ...body.text, format: body.text?.format ?? { type: "text" } },
    tool_choice: body.tool_choice ?? "auto",
    tools: (body.tools ?? []).map(withDefaults),
    top_p: body.top_p ?? null,
  };
}

/** A request may leave out two fields that a response must have. */
function withDefaults(tool: ToolDefinition): object {
  return tool.type === "function" ? { parameters: null, strict: null, ...tool } : tool;
}

/** Why the answer was cut short, if it was. Calls are delivered only when whole. */
function incompleteReason(reply: Reply): string | undefined {
  const { finishReason, toolCalls } = firstChoice(reply);
  return toolCalls.length ? undefined : own(CUT_SHORT, finishReason);
}

export const responseStatus = (reply: Reply) => (incompleteReason(reply) ? "incomplete" : "completed");

/** The fields that change when a response ends. */
export function endingOf(reply: Reply, info: GatewayInfo, output: OutputItem[]) {
  const reason = incompleteReason(reply);
  const tokens = tokenCounts(reply.usage);
  return {
    model: reply.model,
    status: responseStatus(reply),
    completed_at: reason ? null : seconds(),
    incomplete_details: reason ? { reason } : null,
    output,
    usage: {
      input_tokens: tokens.input,
      input_tokens_details: { cached_tokens: tokens.cacheRead, cache_write_tokens: tokens.cacheWrite },
      output_tokens: tokens.output,
      output_tokens_details: { reasoning_tokens: tokens.reasoning },
      total_tokens: tokens.input + tokens.output,
    },
    hearthgate: info,
  };
}
