// Ollama. Only its own /api/chat can set the context length, and refuse a prompt that /v1 would cut in silence.
import { field, type JsonObject } from "../../../src/shared/json.ts";
import { count, rows } from "../../json-fields.ts";
import type { ServerClient } from "../../server-client.ts";
import { overflowError } from "../../server-error.ts";
import type { SpeedSample } from "../../speed.ts";
import {
  type ChatCall,
  type Driver,
  type DriverRequest,
  isOwnedBy,
  type ServerHost,
  type ServerType,
} from "../driver.ts";
import { UNLIMITED_SLOTS } from "../generic.ts";
import { LoadCounter } from "../load-counter.ts";
import { highEstimate } from "../prompt-size.ts";
import { relayChat } from "../relay.ts";
import { NANOSECONDS_PER_MS } from "./bad-calls.ts";
import { type LoadSettings, OllamaModel } from "./model.ts";
import { NativeReply, usageIn } from "./reply.ts";
import { nativeRequest } from "./request.ts";
import { SlotKeeper } from "./slot-keeper.ts";

/** The first version that reads `truncate` and `shift`. */
const REFUSES_OVERFLOW_SINCE = "0.12.6";
const FREES_SLOTS_SINCE = "0.32.15";
/** How old the list of loaded models may be when a request starts. */
const RUNNING_LIST_MS = 250;

export const ollama: ServerType = {
  recognizes: async ({ entries, client }) =>
    isOwnedBy("library", entries) || Array.isArray(field(await client.ask("/api/ps"), "models")),
  createDriver: (client, host) => new OllamaDriver(client, host),
};

class OllamaDriver implements Driver {
  readonly #client: ServerClient;
  readonly #host: ServerHost;
  readonly #loads = new LoadCounter();
  readonly #shown = new WeakMap<OllamaModel, unknown>();
  readonly #slotKeepers = new WeakMap<OllamaModel, SlotKeeper>();
  #models = new Map<string, OllamaModel>();
  /** Unknown behind a proxy that passes only /v1. */
  #version?: string;
  #cutsPrompts = false;
  #runningAskedAt = 0;
  #runningAsks = 0;
  #runningAnswered = 0;

  constructor(client: ServerClient, host: ServerHost) {
    this.#client = client;
    this.#host = host;
  }

  async look(entries: JsonObject[]) {
    const [tags] = await Promise.all([this.#client.ask("/api/tags"), this.#readVersion()]);
    const models = await Promise.all(entries.map(({ id }) => this.#describe(String(id), tags)));
    this.#models = new Map(models.map((model) => [model.id, model]));
    await this.#readRunning();
    return models.map(({ facts }) => facts);
  }

  status(id: string) {
    const model = this.#models.get(id);
    if (!model || model.facts.cloud) return { contextLength: model?.plan.shape.trainedLength };
    const { plan, loadedLength, facts } = model;
    const chooses = this.#version !== undefined && facts.type !== "embedding";
    return {
      ...this.#loads.status(id),
      loadedLength,
      contextLength: chooses ? Math.max(plan.most(), loadedLength ?? 0) : (loadedLength ?? plan.shape.ownLength),
      refusesOverflow: chooses ? !this.#cutsPrompts : undefined,
    };
  }

  slots(id: string) {
    if (this.#models.get(id)?.facts.cloud) return UNLIMITED_SLOTS;
    // Ollama does not tell its setting, and ignores it for some models.
    return { known: 1, most: count(Number(this.#host.env.OLLAMA_NUM_PARALLEL)) ?? 1, mayHaveMore: true };
  }

  isReady(request: DriverRequest): boolean {
    const model = this.#nativeModel(request);
    return !model?.settingsFor(request).needsLoad;
  }

  async chat(call: ChatCall): Promise<SpeedSample | undefined> {
    const { request } = call;
    if (!this.#version) await this.#readVersion();
    const model = this.#nativeModel(request);
    if (!model) return relayChat(this.#client, call);

    const body = nativeRequest(request, model);
    const keeper = this.#slotKeeperOf(model);
    // A check may have unloaded the model.
    if (await keeper?.settle()) this.#runningAskedAt = 0;
    if (Date.now() - this.#runningAskedAt > RUNNING_LIST_MS) await this.#readRunning();
    const settings = model.settingsFor(request);
    const loaded = {
      model: body.model,
      options: { ...body.options, num_ctx: settings.length },
      truncate: false,
      shift: settings.shift ? undefined : false,
    };
    const bodyWith = (fields: JsonObject) => JSON.stringify({ ...body, ...loaded, ...fields });
    const generate = (signal: AbortSignal) => this.#generate(call, model, settings, bodyWith({ stream: true }), signal);
    try {
      // An older Ollama gives no sign that it has dropped messages, so it gets no prompt that might not fit.
      if (this.#cutsPrompts && highEstimate(request) >= settings.length) throw overflowError(settings.length);
      if (settings.needsLoad) await this.#load(call, model, settings, bodyWith({ messages: [], stream: false }));
      return await (keeper ? keeper.run(call, loaded, !this.#cutsPrompts, generate) : generate(call.answer.signal));
    } catch (error) {
      model.plan.learn(error, request, settings.length);
      this.#runningAskedAt = 0;
      throw error;
    }
  }

  /** A request with no messages only loads the model. Ollama first refuses what the model cannot do. */
  async #load(
    { answer, generation }: ChatCall,
    model: OllamaModel,
    settings: LoadSettings,
    body: string,
  ): Promise<void> {
    generation.loading();
    model.loading = true;
    try {
      await this.#client.postForJson(`${this.#client.root}/api/chat`, body, answer.signal);
    } finally {
      model.loading = false;
    }
    for (const loaded of [false, true]) this.#loads.note(model.id, loaded);
    model.running = {};
    model.lastLoad = settings.length;
    model.plan.noteLoaded(settings.length);
    await this.#readRunning();
  }

  async #generate(
    call: ChatCall,
    model: OllamaModel,
    settings: LoadSettings,
    body: string,
    signal: AbortSignal,
  ): Promise<SpeedSample> {
    const { request, generation } = call;
    const reply = new NativeReply(call, settings.shift || this.#cutsPrompts);
    generation.sent();
    const last = await reply.read(this.#client.post(`${this.#client.root}/api/chat`, body, signal));
    const usage = usageIn(last);
    const length = model.usesMlx ? Infinity : settings.length;
    if (usage.prompt_tokens >= length) throw overflowError(length);
    const filled = last.done_reason === "length" && usage.total_tokens >= length - 1;
    const cut = usage.total_tokens > length;
    // A call that was cut short has sent nothing yet, so it can be written again with more room.
    if ((filled || cut) && model.plan.grow(request, length) && !generation.hasOutput) throw overflowError(length);
    reply.end(usage, cut);
    return {
      promptTokens: usage.prompt_tokens,
      promptMs: Number(last.prompt_eval_duration) / NANOSECONDS_PER_MS,
      uncached: settings.needsLoad,
      outputTokens: usage.completion_tokens,
      outputMs: Number(last.eval_duration) / NANOSECONDS_PER_MS,
    };
  }

  #slotKeeperOf(model: OllamaModel): SlotKeeper | undefined {
    if (model.usesMlx || !this.#isBefore(FREES_SLOTS_SINCE)) return undefined;
    if (!this.#slotKeepers.has(model)) this.#slotKeepers.set(model, new SlotKeeper(this.#client));
    return this.#slotKeepers.get(model);
  }

  /** A cloud model has no context to choose, and goes through /v1. */
  #nativeModel({ model: id }: DriverRequest): OllamaModel | undefined {
    const model = this.#models.get(id);
    return this.#version && !model?.facts.cloud ? model : undefined;
  }

  async #describe(id: string, tags: unknown): Promise<OllamaModel> {
    const known = this.#models.get(id);
    if (known && !tags) return known;
    const tag = entryFor(id, tags);
    const model = known && known.digest === tag?.digest ? known : new OllamaModel(id, tag?.digest, this.#host);
    if (tag && !this.#shown.get(model)) this.#shown.set(model, await this.#client.ask("/api/show", { model: id }));
    model.describe(tag, this.#shown.get(model));
    return model;
  }

  async #readVersion(): Promise<void> {
    const version = field(await this.#client.ask("/api/version"), "version");
    if (typeof version !== "string") return;
    this.#version = version;
    this.#cutsPrompts = this.#isBefore(REFUSES_OVERFLOW_SINCE);
  }

  #isBefore(release: string): boolean {
    // A build from source calls itself 0.0.0.
    const version = this.#version ?? "0.0.0";
    return version !== "0.0.0" && version.localeCompare(release, "en", { numeric: true }) < 0;
  }

  async #readRunning(): Promise<void> {
    const askNumber = ++this.#runningAsks;
    this.#runningAskedAt = Date.now();
    const running = await this.#client.ask("/api/ps");
    // An answer that a later one has overtaken may be from before a load.
    if (!running || askNumber < this.#runningAnswered) return;
    this.#runningAnswered = askNumber;
    for (const model of this.#models.values()) {
      if (model.loading) continue;
      model.running = entryFor(model.id, running);
      this.#loads.note(model.id, model.running !== undefined);
    }
  }
}

const entryFor = (id: string, list: unknown) => rows(list, "models").find((row) => row.name === id || row.model === id);
