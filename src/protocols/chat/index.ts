// OpenAI's chat completions, which is also the pipeline's own format.

import type { ChatRequest } from "../../shared/chat.ts";
import { HINTS } from "../../shared/hints.ts";
import { readToolChoice } from "../../shared/tool-choice.ts";
import { openAiErrorBody } from "../openai-error.ts";
import { throwInvalid } from "../translation/request.ts";
import type { Protocol } from "../types.ts";
import { ChunkStream } from "./chunks.ts";
import { completionOf } from "./completion.ts";
import { checkRequest } from "./envelope.ts";
import { toolsFromFunctions, withToolTurns } from "./legacy.ts";

export const chatProtocol: Protocol = {
  errorBody: openAiErrorBody,
  parse(json) {
    const body = checkRequest(json);
    const { stream, stream_options, max_completion_tokens, functions, function_call, [HINTS]: _, ...fields } = body;
    const legacy = Boolean(functions?.length) && !body.tools?.length;
    const limit = max_completion_tokens ?? body.max_tokens ?? -1;
    const request: ChatRequest = {
      ...fields,
      ...(legacy && toolsFromFunctions(body)),
      model: body.model ?? undefined,
      messages: withToolTurns(body.messages),
      max_tokens: limit > 0 ? limit : undefined,
    };
    checkToolChoice(request, legacy ? "function_call" : "tool_choice");
    return {
      request,
      stream: stream === true,
      warnings: [],
      body: (reply, info) => completionOf(reply, info, legacy),
      encoder: () => new ChunkStream(body.model ?? "auto", legacy, stream_options?.include_usage === true),
    };
  },
};

/** No model could obey such a choice, so every tier would be tried, and paid, in vain. */
function checkToolChoice(request: ChatRequest, param: string): void {
  const { mode, allowed } = readToolChoice(request);
  if (mode !== "required" || !request.tools?.length || !allowed) return;
  if (request.tools.some((tool) => !tool.function || allowed.includes(tool.function.name))) return;
  throwInvalid(param, `\`${param}\` names a tool that is not on offer. Add the tool, or choose another.`);
}
