import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Choice, Reply } from "../../shared/chat.ts";
import type { GatewayError } from "../../shared/errors.ts";
import type { JsonObject } from "../../shared/json.ts";
import { MINUTE } from "../../shared/time.ts";
import { openAiErrorBody } from "../openai-error.ts";
import { sseData } from "../sse.ts";
import type { Source, StreamEncoder } from "../types.ts";
import { finishReasonOf, newIdentity } from "./completion.ts";

/** Qwen Code gives up after four minutes without a chunk, and a comment is not one. */
const LONGEST_WITHOUT_CHUNK_MS = MINUTE;

/** Writes a reply as chat completion chunks under one id, however many attempts it took. */
export class ChunkStream implements StreamEncoder {
  readonly #identity = newIdentity();
  readonly #legacy: boolean;
  readonly #includeUsage: boolean;
  readonly #opened = new Set<number>();
  #model: string;
  #chunkAt = Date.now();

  constructor(model: string, legacy: boolean, includeUsage: boolean) {
    this.#model = model;
    this.#legacy = legacy;
    this.#includeUsage = includeUsage;
  }

  text(piece: string, { model, choice }: Source): string {
    this.#model = model;
    return this.#delta(choice, { content: piece });
  }

  reasoning(piece: string, { model, choice, reasoningField = "reasoning" }: Source): string {
    this.#model = model;
    return this.#delta(choice, { [reasoningField]: piece });
  }

  heartbeat(): string {
    const silent = Date.now() - this.#chunkAt >= LONGEST_WITHOUT_CHUNK_MS;
    return silent ? this.#delta(0, { content: "" }) : ": keep-alive\n\n";
  }

  finish({ model, choices, usage, extra }: Reply, info: GatewayInfo): string {
    this.#model = model;
    const last = { ...extra, hearthgate: info };
    const parts = choices.map((choice, index) => {
      const ending = { index, delta: {}, ...choice.choiceExtra, finish_reason: finishReasonOf(choice, this.#legacy) };
      const isLast = index === choices.length - 1 && !this.#includeUsage;
      return this.#held(choice, index) + this.#chunk([ending], isLast ? last : extra);
    });
    return `${parts.join("")}${this.#includeUsage ? this.#chunk([], { ...last, usage }) : ""}data: [DONE]\n\n`;
  }

  /** No [DONE] follows, so that even a client that ignores the error sees no clean finish. */
  error(error: GatewayError): string {
    const body = openAiErrorBody(error);
    const { code, message } = body.error;
    // In a stream, opencode knows a full context only by this JSON as the message. Other agents find the words in it.
    if (code === "context_length_exceeded")
      body.error.message = JSON.stringify({ type: "error", error: { code, message } });
    return sseData(body);
  }

  /** What had to wait for the verdict. */
  #held({ toolCalls, messageExtra }: Choice, index: number): string {
    const deltas: JsonObject[] = this.#legacy
      ? toolCalls.slice(0, 1).map((call) => ({ function_call: call.function }))
      : toolCalls.map((call, at) => ({ tool_calls: [{ index: at, ...call }] }));
    if (Object.keys(messageExtra).length > 0) deltas.unshift(messageExtra);
    if (deltas.length === 0 && !this.#opened.has(index)) deltas.push({ content: "" });
    return deltas.map((delta) => this.#delta(index, delta)).join("");
  }

  #delta(index: number, fields: JsonObject): string {
    const delta = this.#opened.has(index) ? fields : { role: "assistant", ...fields };
    this.#opened.add(index);
    return this.#chunk([{ index, delta, finish_reason: null }]);
  }

  #chunk(choices: unknown[], extra?: JsonObject): string {
    this.#chunkAt = Date.now();
    return sseData({ ...extra, ...this.#identity, object: "chat.completion.chunk", model: this.#model, choices });
  }
}
