import type { GatewayInfo } from "../../shared/attempts.ts";
import type { Reply } from "../../shared/chat.ts";
import type { GatewayError } from "../../shared/errors.ts";
import { seal } from "../../shared/seal.ts";
import type { Source, StreamEncoder } from "../types.ts";
import { type AnswerBlock, closingBlocks, lateSeal, type Prose, sealOf } from "./blocks.ts";

/** One API's events. Blocks never overlap: `open`, any number of `delta`, then `close`. */
export interface BlockWriter {
  start(model: string | undefined): string;
  open(kind: Prose["kind"]): string;
  delta(piece: string): string;
  /** `reply` is given where the answer has ended in this block. */
  close(block: Prose, reply?: Reply): string;
  whole(block: Exclude<AnswerBlock, Prose>): string;
  /** `partial` is the open block, if there is one. */
  heartbeat(partial: Prose | undefined): string;
  finish(reply: Reply, info: GatewayInfo): string;
  error(error: GatewayError, partial: Prose | undefined): string;
}

/** Cuts the pipeline's pieces into blocks. */
export class BlockStream implements StreamEncoder {
  readonly #writer: BlockWriter;
  readonly #showReasoning: boolean;
  #started = false;
  #hadText = false;
  #open: { kind: "text" | "reasoning"; text: string; from: Source } | undefined;

  constructor(writer: BlockWriter, showReasoning: boolean) {
    this.#writer = writer;
    this.#showReasoning = showReasoning;
  }

  text(piece: string, from: Source): string {
    return this.#start(from.model) + this.#write("text", piece, from);
  }

  reasoning(piece: string, from: Source): string {
    return this.#start(from.model) + (this.#showReasoning ? this.#write("reasoning", piece, from) : "");
  }

  heartbeat(): string {
    return this.#start() + this.#writer.heartbeat(this.#partial());
  }

  finish(reply: Reply, info: GatewayInfo): string {
    // Signatures arrive last. Reasoning that is still open takes them; otherwise they need a block of their own.
    const thinking = this.#open?.kind === "reasoning";
    const rest = [
      ...(thinking ? [] : lateSeal(reply, info, this.#showReasoning)),
      ...closingBlocks(reply, this.#hadText),
    ];
    return (
      this.#start(reply.model) +
      this.#close(thinking ? sealOf(reply, info, true) : undefined, reply) +
      rest.map((block) => this.#whole(block)).join("") +
      this.#writer.finish(reply, info)
    );
  }

  error(error: GatewayError): string {
    return this.#start() + this.#writer.error(error, this.#partial());
  }

  #start(model?: string): string {
    if (this.#started) return "";
    this.#started = true;
    return this.#writer.start(model);
  }

  #write(kind: "text" | "reasoning", piece: string, from: Source): string {
    if (!piece || from.choice !== 0) return "";
    let opening = "";
    // Each model's reasoning is a block of its own, so that it is given back only what it thought itself.
    if (this.#open?.kind !== kind || (kind === "reasoning" && this.#open.from.model !== from.model)) {
      opening = this.#close() + this.#writer.open(kind);
      this.#open = { kind, text: "", from };
      this.#hadText ||= kind === "text";
    }
    this.#open.text += piece;
    return opening + this.#writer.delta(piece);
  }

  #partial(finalSeal?: string): Prose | undefined {
    if (!this.#open) return undefined;
    const { kind, text, from } = this.#open;
    if (kind === "text") return { kind, text };
    return { kind, text, seal: finalSeal ?? seal(from.model, { field: from.reasoningField }) };
  }

  #close(finalSeal?: string, reply?: Reply): string {
    const block = this.#partial(finalSeal);
    this.#open = undefined;
    return block ? this.#writer.close(block, reply) : "";
  }

  #whole(block: AnswerBlock): string {
    const writer = this.#writer;
    if (block.kind === "call" || block.kind === "sealed") return writer.whole(block);
    return writer.open(block.kind) + writer.delta(block.text) + writer.close(block);
  }
}
