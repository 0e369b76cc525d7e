// The simulated Mac: its clock, its memory and the models loaded in it.
import { EventEmitter, once } from "node:events";
import { type CacheLimits, PromptCache } from "./prompt.ts";
import { Slots } from "./slots.ts";
import type { Books, Clock, Generation, ModelSpec, Script, StandInOptions } from "./types.ts";

/** Round figures for a mid-sized model at 4 bits on a Mac with 32 GB. They are assumed, not measured. */
export const DEFAULT_MODEL: Omit<ModelSpec, "id"> = {
  sizeGb: 9,
  contextGb: 0.1,
  trainedContext: 131_072,
  loadSeconds: 8,
  promptSpeed: 400,
  outputSpeed: 40,
  tools: true,
  vision: false,
  thinking: false,
  embedding: false,
};
const DEFAULT_MEMORY_GB = 21;

const REAL_TIME: Clock = {
  now: () => performance.now(),
  sleep: (ms) => new Promise((resolve) => (ms >= 1 ? setTimeout(resolve, ms) : setImmediate(resolve))),
  stepMs: 20,
};

export interface LoadPlan {
  model: ModelSpec;
  context: number;
  slots: number;
  /** The slots share one context, where otherwise each has its own. */
  sharedContext?: boolean;
  cache: CacheLimits;
  /** It unloads after this long with no request. */
  idleSeconds?: number;
}

/** A loaded model. */
export interface Runner extends LoadPlan {
  queue: Slots;
  prompts: PromptCache;
  /** Requests that are running on it, or queued for it. */
  users: number;
  running: Set<Generation>;
  /** How often its shared context has run out. */
  overflows: number;
  usedAt: number;
}

export const memoryFor = ({ model, context, slots, sharedContext }: LoadPlan) =>
  model.sizeGb + (Number.isFinite(context) ? (model.contextGb * context * (sharedContext ? 1 : slots)) / 1000 : 0);

export class Machine {
  readonly books: Books = { requests: [], generations: [], loads: [], refusals: [], open: 0, mostAtOnce: 0 };
  readonly models: ModelSpec[];
  readonly memoryGb: number;
  readonly speedUp: number;
  readonly clock: Clock;
  script: Script;
  /** Loads and unloads happen one at a time, and hold up the requests behind them. */
  readonly scheduler = new Slots(1);
  #runners: Runner[] = [];
  #paused = false;
  readonly #events = new EventEmitter().setMaxListeners(0);

  constructor({
    models = ["small"],
    script = () => "Hello.",
    speedUp = 1,
    clock = REAL_TIME,
    memoryGb,
  }: StandInOptions) {
    this.models = models.map((model) => ({ ...DEFAULT_MODEL, ...(typeof model === "string" ? { id: model } : model) }));
    this.memoryGb = memoryGb ?? DEFAULT_MEMORY_GB;
    this.speedUp = speedUp;
    this.clock = clock;
    this.script = script;
  }

  /** With no time scale to go by, at a `speedUp` of Infinity, nothing unloads for being idle. */
  get runners(): Runner[] {
    const idleFor = ({ usedAt }: Runner) => ((this.clock.now() - usedAt) * this.speedUp) / 1000;
    const expired = (runner: Runner) => runner.users === 0 && idleFor(runner) > (runner.idleSeconds ?? Infinity);
    if (Number.isFinite(this.speedUp)) this.#runners = this.#runners.filter((runner) => !expired(runner));
    return this.#runners;
  }

  get freeGb(): number {
    return this.runners.reduce((free, runner) => free - memoryFor(runner), this.memoryGb);
  }

  get generating(): number {
    return this.#runners.reduce((sum, { running }) => sum + running.size, 0);
  }

  pause(paused: boolean): void {
    this.#paused = paused;
    this.#events.emit("change");
  }

  async awake(): Promise<void> {
    while (this.#paused) await once(this.#events, "change");
  }

  /** Returns a function that spends simulated seconds. A late timer is made up for by the next. */
  stopwatch(signal?: AbortSignal): (seconds: number) => Promise<void> {
    let due = this.clock.now();
    return async (seconds) => {
      due += (seconds * 1000) / this.speedUp;
      const wait = due - this.clock.now();
      await this.clock.sleep(wait);
      if (this.#paused) due = await this.awake().then(() => this.clock.now());
      signal?.throwIfAborted();
    };
  }

  /** Undefined where the memory is too small, which shows only once the weights have been read. */
  async load(plan: LoadPlan, signal?: AbortSignal): Promise<Runner | undefined> {
    const entry: Books["loads"][number] = {
      model: plan.model.id,
      context: plan.context,
      seconds: 0,
      ending: "abandoned",
    };
    this.books.loads.push(entry);
    const spend = this.stopwatch(signal);
    for (let step = 0; step < 10; step++) {
      await spend(plan.model.loadSeconds / 10);
      entry.seconds += plan.model.loadSeconds / 10;
    }
    entry.ending = memoryFor(plan) > this.freeGb ? "out of memory" : "loaded";
    if (entry.ending !== "loaded") return undefined;
    const state = { users: 0, running: new Set<Generation>(), overflows: 0, usedAt: this.clock.now() };
    const runner = { ...plan, ...state, queue: new Slots(plan.slots), prompts: new PromptCache(plan.cache) };
    this.#runners.push(runner);
    return runner;
  }

  /** Waits for its requests to end. */
  async unload(runner: Runner): Promise<void> {
    while (runner.users > 0) await once(this.#events, "change");
    this.#runners = this.#runners.filter((other) => other !== runner);
  }

  /** Finds or loads a runner in the scheduler's turn, and keeps it loaded while `job` runs. */
  async use<T>(find: () => Promise<Runner>, job: (runner: Runner) => Promise<T>): Promise<T> {
    const runner = await this.scheduler.run(async () => {
      const found = await find();
      found.users++;
      return found;
    });
    this.books.mostAtOnce = Math.max(
      this.books.mostAtOnce,
      this.#runners.reduce((sum, { users }) => sum + users, 0),
    );
    try {
      return await job(runner);
    } finally {
      runner.users--;
      runner.usedAt = this.clock.now();
      this.#events.emit("change");
    }
  }
}
