// LM Studio. From version 0.4 the agent loads a model itself, with a context length of its choice.

import { LONGEST_LOAD_MS } from "../../../src/shared/agent-protocol.ts";
import { field, flag, type JsonObject } from "../../../src/shared/json.ts";
import { HOUR, MINUTE } from "../../../src/shared/time.ts";
import { count, rows } from "../../json-fields.ts";
import type { ServerClient } from "../../server-client.ts";
import { overflowError } from "../../server-error.ts";
import { ContextPlan } from "../context-plan.ts";
import type { ChatCall, Driver, DriverRequest, ModelFacts, ServerHost, ServerType } from "../driver.ts";
import { LoadCounter } from "../load-counter.ts";
import { CountedPrompts } from "../prompt-size.ts";
import { relayChat } from "../relay.ts";
import { SharedCache } from "../shared-cache.ts";
import { overflowHooks } from "./overflow.ts";

/** LM Studio unloads a model that it loaded on demand after this long, but never one loaded through its API. */
const IDLE_MS = HOUR;

interface Instance {
  id: string;
  contextLength?: number;
  parallel?: number;
}

export const lmStudio: ServerType = {
  recognizes: async ({ client }) =>
    rows(await client.ask("/api/v1/models"), "models").some((row) => "loaded_instances" in row) ||
    rows(await client.ask("/api/v0/models"), "data").some((row) => "state" in row),
  createDriver: (client, host) => new LmStudioDriver(client, host),
};

class LmStudioDriver implements Driver {
  readonly #client: ServerClient;
  readonly #host: ServerHost;
  readonly #cache = new SharedCache();
  readonly #counted = new CountedPrompts();
  readonly #loads = new LoadCounter();
  /** The chat models that the agent can load. An instance with a name of the owner's is not among them. */
  readonly #plans = new Map<string, ContextPlan>();
  readonly #instances = new Map<string, Instance>();
  /** The models that the agent has loaded, and when each was last used. */
  readonly #usedAt = new Map<string, number>();
  /** With loading on demand switched off, /v1/models leaves out a model that the agent has unloaded. */
  readonly #everLoaded = new Set<string>();
  #models: JsonObject[] = [];
  /** A load goes on when its request hangs up, and the next request must not start a copy. */
  #loadEnded = Promise.resolve();

  constructor(client: ServerClient, host: ServerHost) {
    this.#client = client;
    this.#host = host;
  }

  async look(entries: JsonObject[]): Promise<ModelFacts[]> {
    await this.#readModels();
    const ids = entries.map(({ id }) => String(id));
    if (this.#models.length === 0) return this.#lookAtOldVersion(ids);
    for (const [model, usedAt] of this.#usedAt) if (Date.now() - usedAt > IDLE_MS) await this.#unload(model);

    const unlisted = [...this.#everLoaded].filter((id) => !ids.includes(id) && this.#rowOf(id));
    // LM Studio prompts any model for calls, so an untrained one is passed over only where there is a better.
    const anyTrained = this.#models.some((row) => field(row.capabilities, "trained_for_tool_use") === true);
    return [...ids, ...unlisted].map((id) => {
      const row = this.#rowOf(id);
      if (!row) return { id };
      const { type, capabilities, size_bytes } = row;
      const supports = {
        tools: anyTrained ? flag(field(capabilities, "trained_for_tool_use")) : undefined,
        vision: flag(field(capabilities, "vision")),
        thinking: field(capabilities, "reasoning") ? true : undefined,
      };
      return { id, type: type === "embedding" ? "embedding" : "chat", sizeBytes: count(size_bytes), supports };
    });
  }

  status(model: string) {
    const loadedLength = this.#instances.get(model)?.contextLength;
    const contextLength = count(Math.max(this.#plans.get(model)?.most() ?? 0, loadedLength ?? 0));
    return { ...this.#loads.status(model), loadedLength, contextLength };
  }

  slots(model: string) {
    return this.#cache.slots(this.#instances.get(model)?.parallel);
  }

  contextShare(request: DriverRequest): number {
    return this.#cache.shareOf(request, this.#instances.get(request.model)?.contextLength, true);
  }

  isReady(request: DriverRequest): boolean {
    const loaded = this.#instances.get(request.model)?.contextLength;
    const plan = this.#plans.get(request.model);
    return plan ? plan.choose(request, loaded) === loaded : this.#loads.status(request.model).loaded !== false;
  }

  async chat(call: ChatCall) {
    const { request, generation } = call;
    const plan = this.#plans.get(request.model);
    const loaded = () => this.#instances.get(request.model)?.contextLength;
    // Asked for a model that has just been unloaded, LM Studio would load it with its small default context.
    if (plan) await this.#loadEnded.then(() => this.#readModels());
    let length = plan?.choose(request, loaded()) ?? loaded();
    try {
      // LM Studio drops the middle of a prompt that is too long, so it gets none that might not fit.
      if (length && this.#mayOverflow(request, length)) throw overflowError(length);
      if (plan && length && length !== loaded()) {
        generation.loading();
        const load = this.#load(request.model, length);
        this.#loadEnded = load.catch(() => {});
        await load;
        plan.noteLoaded(length);
        length = loaded() ?? length;
      }
      this.#noteUse(request.model);
      const hooks = length ? this.#watchUsage(call, length) : {};
      return await this.#cache.run(() => relayChat(this.#client, call, hooks));
    } catch (error) {
      if (length) plan?.learn(error, request, length);
      throw error;
    }
  }

  #mayOverflow(request: DriverRequest, length: number): boolean {
    return request.body.length >= length && this.#counted.highEstimate(request) >= length;
  }

  #watchUsage(call: ChatCall, length: number) {
    return overflowHooks(call, length, (promptTokens, totalTokens) => {
      if (promptTokens > length / 4) this.#counted.note(call.request, promptTokens);
      if (totalTokens >= length) this.#plans.get(call.request.model)?.grow(call.request, length);
    });
  }

  #noteUse(model: string): void {
    if (this.#usedAt.has(model)) this.#usedAt.set(model, Date.now());
  }

  async #load(model: string, length: number): Promise<void> {
    this.#everLoaded.add(model);
    // A second load would make a copy. The agent's other models go too, as those loaded on demand would.
    for (const each of new Set([model, ...this.#usedAt.keys()])) await this.#unload(each);
    const body = JSON.stringify({ model, context_length: length });
    this.#usedAt.set(model, Date.now());
    await this.#client.postForJson(
      `${this.#client.root}/api/v1/models/load`,
      body,
      AbortSignal.timeout(LONGEST_LOAD_MS),
    );
    this.#instances.set(model, { id: model, contextLength: length });
    await this.#readModels();
  }

  async #unload(model: string): Promise<void> {
    const instance = this.#instances.get(model);
    this.#usedAt.delete(model);
    this.#instances.delete(model);
    this.#loads.note(model, false);
    if (!instance) return;
    const [url, body] = [`${this.#client.root}/api/v1/models/unload`, JSON.stringify({ instance_id: instance.id })];
    // It may be gone already.
    await this.#client.postForJson(url, body, AbortSignal.timeout(MINUTE)).catch(() => {});
  }

  #rowOf(id: string): JsonObject | undefined {
    return this.#models.find((row) => row.key === id || rows(row, "loaded_instances").some((each) => each.id === id));
  }

  async #readModels(): Promise<void> {
    const models = rows(await this.#client.ask("/api/v1/models"), "models");
    if (models.length === 0) return;
    this.#models = models;
    this.#instances.clear();
    for (const row of models) {
      const key = String(row.key);
      for (const { id, config } of rows(row, "loaded_instances")) {
        const [contextLength, parallel] = [count(field(config, "context_length")), count(field(config, "parallel"))];
        const instance = { id: String(id), contextLength, parallel };
        this.#instances.set(instance.id, instance);
        if (!this.#instances.has(key)) this.#instances.set(key, instance);
      }
      this.#loads.note(key, this.#instances.has(key));
      if (row.type === "embedding") continue;
      const plan = this.#plans.get(key) ?? new ContextPlan(this.#host);
      plan.shape = { trainedLength: count(row.max_context_length), sizeBytes: count(row.size_bytes) };
      if ((this.#instances.get(key)?.id ?? key) === key) this.#plans.set(key, plan);
      else this.#plans.delete(key);
    }
  }

  async #lookAtOldVersion(ids: string[]): Promise<ModelFacts[]> {
    const known = rows(await this.#client.ask("/api/v0/models"), "data");
    return ids.map((id) => {
      const row = known.find((model) => model.id === id);
      if (!row) return { id };
      this.#loads.note(id, row.state === "loaded");
      // Not max_context_length: that is what the model could take, not what it was loaded with.
      this.#instances.set(id, { id, contextLength: count(row.loaded_context_length) });
      return { id, type: row.type === "embeddings" ? "embedding" : "chat" };
    });
  }
}
