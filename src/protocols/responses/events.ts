import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Reply } from "../../shared/chat.ts";
import { ERROR_STATUS, type GatewayError } from "../../shared/errors.ts";
import { openAiErrorBody } from "../openai-error.ts";
import { sseEvent } from "../sse.ts";
import type { BlockWriter } from "../translation/block-stream.ts";
import type { AnswerBlock, Prose } from "../translation/blocks.ts";
import type { ResponsesRequest } from "./envelope.ts";
import { emptyProseItem, itemOf, type OutputItem, offerFor, partOf, proseId, proseItem } from "./items.ts";
import { endingOf, newResponse, responseStatus } from "./response.ts";
import type { ResponsesToolbox } from "./toolbox.ts";

/** For each kind of prose: how its events are named, what indexes its part, and which field holds the whole text. */
const PROSE = {
  text: { part: "content_part", text: "output_text", index: "content_index", field: "text" },
  refusal: { part: "content_part", text: "refusal", index: "content_index", field: "refusal" },
  reasoning: { part: "reasoning_summary_part", text: "reasoning_summary_text", index: "summary_index", field: "text" },
};

/** Codex gives up after five minutes without an event, and a comment is not one. An event repeats every tool. */
const HEARTBEATS_PER_EVENT = 6;

export class ResponseEvents implements BlockWriter {
  readonly #response: ReturnType<typeof newResponse>;
  readonly #toolbox: ResponsesToolbox;
  readonly #output: OutputItem[] = [];
  #sequence = 0;
  #heartbeats = 0;
  /** The open prose item. `deltaHead` is all of a delta event that does not change, written once. */
  #id = "";
  #deltaHead = "";

  constructor(body: ResponsesRequest, toolbox: ResponsesToolbox) {
    this.#response = newResponse(body);
    this.#toolbox = toolbox;
  }

  start(model: string | undefined): string {
    if (model) this.#response.model = model;
    return this.#event("created", { response: this.#response }) + this.#progress(undefined);
  }

  open(kind: Prose["kind"]): string {
    this.#id = proseId(kind);
    const type = `response.${PROSE[kind].text}.delta`;
    this.#deltaHead = `event: ${type}\ndata: ${JSON.stringify({ type, ...this.#textPlace(kind) }).slice(0, -1)}`;
    return (
      this.#added(emptyProseItem(kind, this.#id)) +
      this.#event(`${PROSE[kind].part}.added`, { ...this.#partPlace(kind), part: partOf(kind, "") })
    );
  }

  delta(piece: string): string {
    return `${this.#deltaHead},"delta":${JSON.stringify(piece)},"sequence_number":${this.#sequence++}}\n\n`;
  }

  close(block: Prose, reply?: Reply): string {
    const { kind, text } = block;
    return (
      this.#event(`${PROSE[kind].text}.done`, { ...this.#textPlace(kind), [PROSE[kind].field]: text }) +
      this.#event(`${PROSE[kind].part}.done`, { ...this.#partPlace(kind), part: partOf(kind, text) }) +
      this.#done(proseItem(block, this.#id, reply && responseStatus(reply)))
    );
  }

  whole(block: Exclude<AnswerBlock, Prose>): string {
    const item = itemOf(block, this.#toolbox);
    const streamed = block.kind === "call" && offerFor(block.call, this.#toolbox).kind.streamed;
    if (!streamed) return this.#added(item) + this.#done(item);
    const { field, event } = streamed;
    const place = { item_id: item.id, output_index: this.#output.length };
    return (
      this.#added({ ...item, status: "in_progress", [field]: "" }) +
      this.#event(`${event}.delta`, { ...place, delta: item[field] }) +
      this.#event(`${event}.done`, { ...place, name: item.name, [field]: item[field] }) +
      this.#done(item)
    );
  }

  heartbeat(partial: Prose | undefined): string {
    return ++this.#heartbeats % HEARTBEATS_PER_EVENT ? ": keep-alive\n\n" : this.#progress(partial);
  }

  finish(reply: Reply, info: GatewayInfo): string {
    const response = { ...this.#response, ...endingOf(reply, info, this.#output) };
    return this.#event(response.status, { response, hearthgate: info });
  }

  /** The SDKs throw on `error`; Codex reads only `response.failed`, and does not retry an `invalid_prompt`. */
  error(cause: GatewayError, partial: Prose | undefined): string {
    const { error } = openAiErrorBody(cause);
    const { code, message, param } = error;
    const failure = { code: failureCode(cause), message };
    const response = { ...this.#soFar(partial, "incomplete"), status: "failed", error: failure };
    return (
      sseEvent("error", { type: "error", code, message, param, error, sequence_number: this.#sequence++ }) +
      this.#event("failed", { response })
    );
  }

  #event(name: string, fields: object): string {
    const type = `response.${name}`;
    return sseEvent(type, { type, ...fields, sequence_number: this.#sequence++ });
  }

  /** The SDK's stream helper takes this event's response for all that has been sent. */
  #progress(partial: Prose | undefined): string {
    return this.#event("in_progress", { response: this.#soFar(partial, "in_progress") });
  }

  #soFar(partial: Prose | undefined, status: string) {
    const open = partial ? [proseItem(partial, this.#id, status)] : [];
    return { ...this.#response, output: [...this.#output, ...open] };
  }

  #added(item: OutputItem): string {
    return this.#event("output_item.added", { output_index: this.#output.length, item });
  }

  #done(item: OutputItem): string {
    return this.#event("output_item.done", { output_index: this.#output.push(item) - 1, item });
  }

  #partPlace(kind: Prose["kind"]) {
    return { item_id: this.#id, output_index: this.#output.length, [PROSE[kind].index]: 0 };
  }

  #textPlace(kind: Prose["kind"]) {
    return kind === "text" ? { ...this.#partPlace(kind), logprobs: [] } : this.#partPlace(kind);
  }
}

/** Codex knows a full context by its code alone. */
function failureCode({ type, details }: GatewayError): string {
  if (details.code === "context_length_exceeded") return details.code;
  if (type === "rate_limited") return "rate_limit_exceeded";
  return ERROR_STATUS[type] >= 500 ? "server_error" : "invalid_prompt";
}
