// OpenAI's Responses API, which Codex speaks. Stateless: every request carries its whole conversation.
import type { ChatRequest } from "../../shared/chat.ts";
import { HINTS, type Hints } from "../../shared/hints.ts";
import { openAiErrorBody } from "../openai-error.ts";
import { BlockStream } from "../translation/block-stream.ts";
import { blocksOf } from "../translation/blocks.ts";
import { type Drop, dropList, throwInvalid, unknownFields, withoutEmpty } from "../translation/request.ts";
import type { Protocol } from "../types.ts";
import { checkRequest, KNOWN_FIELDS, type ResponsesRequest } from "./envelope.ts";
import { ResponseEvents } from "./events.ts";
import { historyOf } from "./history.ts";
import { itemOf } from "./items.ts";
import { endingOf, newResponse, responseStatus } from "./response.ts";
import { type ResponsesToolbox, toolboxOf, toolsOf } from "./toolbox.ts";

/** Fields that need something stored, with what to do instead. */
const STATEFUL = {
  previous_response_id: "Send the whole conversation in `input`.",
  conversation: "Send the whole conversation in `input`.",
  prompt: "Send the prompt's text in `instructions`.",
  background: "Use `stream: true` for a long answer.",
};

export const responsesProtocol: Protocol = {
  errorBody: openAiErrorBody,
  parse(json) {
    const body = checkRequest(json);
    for (const [field, advice] of Object.entries(STATEFUL))
      if (body[field])
        throwInvalid(field, `\`${field}\` is not supported, because the gateway is stateless. ${advice}`);
    const { drop, warnings, noteLostTools } = dropList();
    const toolbox = toolboxOf(body, drop);
    return {
      request: noteLostTools(translate(body, toolbox, drop), body.tool_choice === "required"),
      stream: body.stream === true,
      warnings: warnings(),
      body(reply, info) {
        const output = blocksOf(reply, info, true).map((block) => itemOf(block, toolbox, responseStatus(reply)));
        return { ...newResponse(body), ...endingOf(reply, info, output) };
      },
      encoder: () => new BlockStream(new ResponseEvents(body, toolbox), true),
    };
  },
};

function translate(body: ResponsesRequest, toolbox: ResponsesToolbox, drop: Drop): ChatRequest {
  const messages = historyOf(body, drop);
  if (!messages.length) throwInvalid("input", "`input` holds nothing to answer. Send a string or a list of messages.");
  return withoutEmpty({
    model: body.model,
    messages,
    ...toolsOf(body, toolbox),
    max_tokens: body.max_output_tokens,
    temperature: body.temperature,
    top_p: body.top_p,
    response_format: responseFormatOf(body),
    [HINTS]: {
      effort: body.reasoning?.effort ?? undefined,
      optional: unknownFields(body, KNOWN_FIELDS),
    } satisfies Hints,
  });
}

function responseFormatOf({ text }: ResponsesRequest): ChatRequest["response_format"] {
  const { type, ...definition } = text?.format ?? { type: "text" };
  if (type === "json_schema") return { type, json_schema: { name: "output", ...definition } };
  return type === "json_object" ? { type } : undefined;
}
