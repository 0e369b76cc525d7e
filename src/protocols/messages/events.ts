import { objectArguments } from "../../shared/arguments.ts";
import { sseEvent } from "../sse.ts";
import type { BlockWriter } from "../translation/block-stream.ts";
import { contentBlock, emptyMessage, messagesUsage, stopOf } from "./answer.ts";
import type { MessagesRequest } from "./envelope.ts";
import { errorBody } from "./error.ts";

const event = (type: string, fields?: object) => sseEvent(type, { type, ...fields });

const PING = event("ping");

export function messageEvents(body: MessagesRequest, promptTokens: number): BlockWriter {
  let index = -1;
  let thinking = false;
  const begin = (content_block: object) => event("content_block_start", { index: ++index, content_block });
  const add = (delta: object) => sseEvent("content_block_delta", { type: "content_block_delta", index, delta });
  const end = () => event("content_block_stop", { index });

  return {
    start: (model) =>
      event("message_start", { message: emptyMessage(model ?? body.model ?? "auto", promptTokens) }) + PING,
    open(kind) {
      thinking = kind === "reasoning";
      return begin(contentBlock({ kind, text: "", seal: "" }));
    },
    delta: (piece) => add(thinking ? { type: "thinking_delta", thinking: piece } : { type: "text_delta", text: piece }),
    close: (block) =>
      (block.kind === "reasoning" ? add({ type: "signature_delta", signature: block.seal }) : "") + end(),
    whole(block) {
      if (block.kind === "sealed") return begin(contentBlock(block)) + end();
      const { id, function: called } = block.call;
      return (
        begin({ type: "tool_use", id, name: called.name, input: {} }) +
        add({ type: "input_json_delta", partial_json: objectArguments(called.arguments) }) +
        end()
      );
    },
    heartbeat: () => PING,
    finish: (reply, info) =>
      event("message_delta", { delta: stopOf(body, reply), usage: messagesUsage(reply) }) +
      event("message_stop", { hearthgate: info }),
    error: (error) => sseEvent("error", errorBody(error)),
  };
}
