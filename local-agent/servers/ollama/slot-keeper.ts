import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "../../../src/shared/json.ts";
import { SECOND } from "../../../src/shared/time.ts";
import { rows } from "../../json-fields.ts";
import type { ServerClient } from "../../server-client.ts";
import { ServerError } from "../../server-error.ts";
import type { ChatCall } from "../driver.ts";

/** Time for Ollama to count a prompt: a fixed part, and a part for each token of the context. */
const PROBE = { ms: SECOND, msPerToken: 0.05 };
const UNLOAD = { polls: 50, pollMs: 100 };

/** The fields with which a request leaves the model loaded as it is. */
type Loaded = JsonObject & { model: string; options: { num_ctx: number } };

/**
 * Before 0.32.15, a reply that ends early, by a parser's error or a hang-up, can keep its slot for good. Every later
 * request for that model then waits in silence. Only unloading the model frees the slot.
 */
export class SlotKeeper {
  readonly #client: ServerClient;
  readonly #running = new Map<ChatCall, AbortController>();
  #check?: Promise<void>;

  constructor(client: ServerClient) {
    this.#client = client;
  }

  /** Waits until the model can take a request. True if there has been a check since the last time. */
  async settle(): Promise<boolean> {
    const check = this.#check;
    await check;
    if (this.#check === check) this.#check = undefined;
    return check !== undefined;
  }

  /** `canProbe`: this version refuses a prompt that is too long. */
  async run<T>(call: ChatCall, loaded: Loaded, canProbe: boolean, generate: (signal: AbortSignal) => Promise<T>) {
    const { answer, generation } = call;
    const recall = new AbortController();
    this.#running.set(call, recall);
    try {
      return await generate(AbortSignal.any([answer.signal, recall.signal]));
    } catch (error) {
      if (recall.signal.aborted) throw recalled();
      const badCall = error instanceof ServerError && error.failure === "bad_tool_call";
      // A hang-up seldom does it, so that is looked into only where no other request can be in the probe's way.
      const hungUp = answer.signal.aborted && generation.hasOutput && canProbe && this.#running.size === 1;
      if (badCall || hungUp) this.#check = Promise.resolve(this.#check).then(() => this.#free(loaded, canProbe));
      throw error;
    } finally {
      this.#running.delete(call);
    }
  }

  async #free(loaded: Loaded, canProbe: boolean): Promise<void> {
    if (canProbe && (await this.#hasFreeSlot(loaded))) return;
    if ([...this.#running.keys()].some(({ generation }) => generation.hasOutput)) return;
    // A request that waits for the slot would keep the model loaded.
    for (const recall of this.#running.values()) recall.abort();
    await this.#client.ask("/api/chat", { model: loaded.model, messages: [], keep_alive: 0 });
    for (let polls = 0; polls < UNLOAD.polls; polls++) {
      if (!rows(await this.#client.ask("/api/ps"), "models").some(({ name }) => name === loaded.model)) return;
      await sleep(UNLOAD.pollMs);
    }
  }

  /** A prompt that is too long needs a slot to be refused, and leaves the prompt cache as it is. */
  async #hasFreeSlot(loaded: Loaded): Promise<boolean> {
    const length = loaded.options.num_ctx;
    const messages = [{ role: "user", content: "1 ".repeat(length) }];
    const body = JSON.stringify({ ...loaded, messages, stream: false });
    const deadline = AbortSignal.timeout(Math.round(PROBE.ms + length * PROBE.msPerToken));
    await this.#client.postForJson(`${this.#client.root}/api/chat`, body, deadline).catch(() => {});
    return !deadline.aborted;
  }
}

function recalled(): ServerError {
  const error = new ServerError(503, { message: "Ollama had stopped answering, so the model was unloaded." });
  error.retry = true;
  return error;
}
