import { MINUTE } from "../../src/shared/time.ts";
import { ServerError } from "../server-error.ts";
import type { DriverRequest, Slots } from "./driver.ts";
import { UNKNOWN_SLOTS } from "./generic.ts";
import { maxTokens, promptTokens } from "./prompt-size.ts";

const CACHE_FULL = /context size has been exceeded/i;
const ONE_AT_A_TIME_MS = 2 * MINUTE;
/** Room for each request beyond its estimated prompt, once the cache has been seen to fill. */
const MARGIN = { promptFactor: 1.2, replyTokens: 4096 };

/**
 * The slots of llama.cpp, also inside LM Studio, can share one context. When they fill it together, each of them fails
 * as if its own prompt were too long. So requests run together only while they fit, and alone after such a failure.
 */
export class SharedCache {
  readonly #running = new Set<{ alone: boolean }>();
  #oneAtATimeUntil = 0;

  /** `told` is the number of slots that the server gives. */
  slots(told: number | undefined): Slots {
    const slots = Date.now() < this.#oneAtATimeUntil ? 1 : told;
    return slots ? { known: slots, most: slots } : { ...UNKNOWN_SLOTS, shared: false };
  }

  /** The part of a context of `length` that a request takes. `likely`: the server is set up to share it. */
  shareOf(request: DriverRequest, length: number | undefined, likely: boolean): number {
    if (!length) return 0;
    if (this.#oneAtATimeUntil === 0) return likely ? promptTokens(request) / length : 0;
    const reply = Math.min(maxTokens(request) ?? Infinity, MARGIN.replyTokens);
    return (promptTokens(request) * MARGIN.promptFactor + reply) / length;
  }

  async run<T>(generate: () => Promise<T>): Promise<T> {
    const run = { alone: true };
    this.#running.add(run);
    if (this.#running.size > 1) for (const each of this.#running) each.alone = false;
    try {
      return await generate();
    } catch (error) {
      if (run.alone || !(error instanceof ServerError) || !CACHE_FULL.test(error.message)) throw error;
      this.#oneAtATimeUntil = Date.now() + ONE_AT_A_TIME_MS;
      const crowded = new ServerError(503, { message: "The server's slots filled the cache that they share." });
      crowded.retry = true;
      throw crowded;
    } finally {
      this.#running.delete(run);
    }
  }
}
