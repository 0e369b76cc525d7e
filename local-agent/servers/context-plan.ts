import { MINUTE } from "../../src/shared/time.ts";
import { count } from "../json-fields.ts";
import { ServerError } from "../server-error.ts";
import type { DriverRequest, ServerHost } from "./driver.ts";
import { neededTokens } from "./prompt-size.ts";

const K = 1024;
/** Claude Code cannot work in less. */
const FIRST_LENGTH = 64 * K;
const SMALLEST_LENGTH = 4 * K;
/** macOS lets the GPU have about this share of the memory. */
const USABLE_MEMORY = 0.7;
/** For a model whose shape is not told: that of a dense model of 8 to 14 billion parameters. */
const USUAL_BYTES_PER_TOKEN = 160 * K;
/** Memory that was short may be free again later. */
const SHORTAGE_MS = 30 * MINUTE;

export interface ModelShape {
  trainedLength?: number;
  /** A length that the owner gave the model in its server. */
  ownLength?: number;
  sizeBytes?: number;
  /** What one token of context costs in memory. */
  bytesPerToken?: number;
}

/** Chooses the context length of one model. Each change reloads the model, so it grows in few steps. */
export class ContextPlan {
  shape: ModelShape = {};
  readonly #host: ServerHost;
  #tooSmall = 0;
  #lastLoaded = 0;
  #shortage?: { failed: number; most: number; until: number };

  constructor(host: ServerHost) {
    this.#host = host;
  }

  /** The most that the model would be loaded with. `wanted` is the tier's `context_tokens`. */
  most(wanted?: number): number {
    const { trainedLength = Infinity, ownLength = 0 } = this.shape;
    const limit = wanted ?? Math.max(this.#memoryHolds(), ownLength);
    return Math.min(trainedLength, limit, this.#currentShortage()?.most ?? Infinity);
  }

  /** The length for a request: `loaded` if that is enough. */
  choose(request: DriverRequest, loaded = 0): number {
    const most = this.most(request.contextTokens);
    const usable = loaded === this.#currentShortage()?.failed ? 0 : loaded;
    if (usable >= most) return usable;
    if (request.contextTokens) return most;
    const needed = Math.max(neededTokens(request), this.#tooSmall + 1);
    if (usable >= needed) return usable;
    let length = Math.max(FIRST_LENGTH, this.shape.ownLength ?? 0, this.#lastLoaded);
    while (length < needed) length *= 2;
    return Math.min(length, most);
  }

  noteLoaded(length: number): void {
    this.#lastLoaded = length;
  }

  /** Notes that `length` was too small for a request. True if the next choice will be larger than that. */
  grow(request: DriverRequest, length: number): boolean {
    if (length >= this.most(request.contextTokens)) return false;
    this.#tooSmall = Math.max(this.#tooSmall, length);
    return true;
  }

  /** Learns from a failure at `length`, and marks the error for a retry if another length may work. */
  learn(error: unknown, request: DriverRequest, length: number): void {
    if (!(error instanceof ServerError)) return;
    if (error.failure === "out_of_memory") error.retry = this.#stepDown(length);
    if (error.failure !== "context_overflow") return;
    const tooSmall = Math.max(length, count(error.fields.n_prompt_tokens) ?? 0);
    error.retry = this.grow(request, tooSmall);
    // The gateway remembers this as the model's limit.
    error.fields.n_ctx = Math.max(count(error.fields.n_ctx) ?? length, this.most(request.contextTokens));
  }

  #stepDown(failed: number): boolean {
    const most = 2 ** Math.ceil(Math.log2(failed) - 1);
    // If even the smallest length fails, the context is not what is too large.
    this.#shortage = most < SMALLEST_LENGTH ? undefined : { failed, most, until: Date.now() + SHORTAGE_MS };
    return this.#shortage !== undefined;
  }

  #currentShortage() {
    return this.#shortage && Date.now() < this.#shortage.until ? this.#shortage : undefined;
  }

  #memoryHolds(): number {
    const { sizeBytes = 0, bytesPerToken = USUAL_BYTES_PER_TOKEN } = this.shape;
    const tokens = (this.#host.memoryBytes * USABLE_MEMORY - sizeBytes) / bytesPerToken;
    // The estimate never goes below these lengths. Only a failed load does.
    const least = this.#host.unifiedMemory ? 16 * K : 32 * K;
    return Math.max(least, Math.floor(tokens / SMALLEST_LENGTH) * SMALLEST_LENGTH);
  }
}
