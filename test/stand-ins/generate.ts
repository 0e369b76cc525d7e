// One generation: wait for a slot, read the prompt, write the reply.
import { once } from "node:events";
import { isObject, type JsonObject, tryParse } from "../../src/shared/json.ts";
import type { Machine, Runner } from "./machine.ts";
import { argumentText, render, tokenize, tokensIn } from "./prompt.ts";
import { type Call, type Generation, Refusal, type Reply, type Shown } from "./types.ts";

const PROMPT_BATCH = 512;
const LARGEST_GROUP = 64;

/** Thrown to break the connection. */
export class Dropped extends Error {}

export interface Job {
  shown: Shown;
  maxTokens?: unknown;
  stop?: unknown;
  /** At the end of the context, drop old tokens and go on. Otherwise the reply stops there. */
  shifts?: boolean;
  /** Aborts when the client leaves. */
  gone: AbortSignal;
  /** Aborts when the server notices that, if it is later. */
  noticed?: AbortSignal;
  crashMessage: string;
  onStart?(): void;
  onReading?(done: number, total: number, cached: number): void;
  onText(field: "reasoning" | "content", text: string): void;
  /** A part of a call's arguments, as it is written. */
  onCallText?(call: Call, index: number, text: string, first: boolean): void;
  /** A call that was written to its end. `parsed` is undefined where the parser cannot read it. */
  onCall(call: Call, index: number, parsed: JsonObject | undefined): void;
}

export interface Outcome extends Generation {
  finish: "stop" | "length";
  promptSeconds: number;
}

export function parsedArguments(call: Call): JsonObject | undefined {
  const parsed = tryParse(argumentText(call));
  return isObject(parsed) ? parsed : undefined;
}

export function generate(machine: Machine, runner: Runner, job: Job): Promise<Outcome> {
  return runner.queue.run(async () => {
    (job.noticed ?? job.gone).throwIfAborted();
    const scripted = await machine.script(job.shown);
    const reply = typeof scripted === "string" ? { content: scripted } : scripted;
    if (reply.refusal) throw new Refusal(reply.refusal.status, reply.refusal.message);
    const run = new Run(machine, runner, job, reply);
    const { generation } = run;
    machine.books.generations.push(generation);
    runner.running.add(generation);
    try {
      job.onStart?.();
      await run.readPrompt();
      const promptSeconds = generation.seconds;
      const finish = await run.writeReply();
      generation.ending = job.gone.aborted ? "abandoned" : "completed";
      return { ...generation, finish, promptSeconds };
    } catch (error) {
      generation.ending = job.gone.aborted ? "abandoned" : "failed";
      throw error;
    } finally {
      runner.running.delete(generation);
      generation.endedAt = machine.clock.now();
    }
  });
}

class Run {
  readonly generation: Generation;
  readonly #machine: Machine;
  readonly #runner: Runner;
  readonly #job: Job;
  readonly #prompt: string;
  readonly #spend: (seconds: number) => Promise<void>;
  readonly #overflowsBefore: number;

  constructor(machine: Machine, runner: Runner, job: Job, reply: Reply) {
    this.#machine = machine;
    this.#runner = runner;
    this.#job = job;
    this.#spend = machine.stopwatch(job.noticed ?? job.gone);
    this.#overflowsBefore = runner.overflows;
    this.#prompt = render(job.shown);
    const promptTokens = tokensIn(job.shown);
    const cachedTokens = Math.max(0, promptTokens - Math.max(1, runner.prompts.unreadTokens(this.#prompt)));
    const counts = { promptTokens, cachedTokens, outputTokens: 0, seconds: 0, endedAt: Infinity };
    this.generation = { shown: job.shown, reply, ...counts, ending: "running", cut: job.shown.cut };
  }

  /** What was read stays in the cache, even if the client leaves. */
  async readPrompt(): Promise<void> {
    const { promptTokens, cachedTokens } = this.generation;
    let done = cachedTokens;
    try {
      while (done < promptTokens) {
        const batch = Math.min(PROMPT_BATCH, promptTokens - done);
        await this.#work(batch / this.#runner.model.promptSpeed, this.#machine.generating);
        done += batch;
        this.#job.onReading?.(done, promptTokens, cachedTokens);
      }
    } finally {
      this.#runner.prompts.keep(this.#prompt.slice(0, Math.round((this.#prompt.length * done) / promptTokens)), done);
    }
  }

  async writeReply(): Promise<"stop" | "length"> {
    const job = this.#job;
    const { reply } = this.generation;
    const stops = [job.stop].flat().filter((stop): stop is string => typeof stop === "string" && stop !== "");
    for (const field of job.shown.thinking ? (["reasoning", "content"] as const) : (["content"] as const)) {
      const text = reply[field] ?? "";
      const end = Math.min(...stops.map((stop) => text.indexOf(stop)).filter((at) => at >= 0));
      if (!(await this.#write(text.slice(0, end), (piece) => job.onText(field, piece)))) return "length";
      if (end < Infinity) return "stop";
    }
    for (const [index, call] of (reply.calls ?? []).entries()) {
      const onText = (piece: string, first: boolean) => job.onCallText?.(call, index, piece, first);
      if (!(await this.#write(argumentText(call), onText))) return "length";
      const unfinished = (reply.cutShort || reply.fault) && !parsedArguments(call);
      if (!unfinished) job.onCall(call, index, parsedArguments(call));
    }
    if (reply.fault === "crash") throw new Refusal(500, job.crashMessage);
    if (reply.fault === "drop") throw new Dropped();
    if (reply.fault === "hang") {
      if (!job.gone.aborted) await once(job.gone, "abort");
      job.gone.throwIfAborted();
    }
    return reply.cutShort ? "length" : "stop";
  }

  /** False if a limit ended the text early. */
  async #write(text: string, send: (piece: string, first: boolean) => void): Promise<boolean> {
    const { generation } = this;
    const { context, model } = this.#runner;
    const { maxTokens, shifts } = this.#job;
    const room = context - generation.promptTokens;
    const limit = Math.min(
      typeof maxTokens === "number" && maxTokens >= 0 ? maxTokens : Infinity,
      shifts ? Infinity : room,
    );
    const group = Math.min(
      LARGEST_GROUP,
      Math.ceil((this.#machine.clock.stepMs / 1000) * model.outputSpeed * this.#machine.speedUp),
    );
    const tokens = tokenize(text);
    for (let at = 0; at < tokens.length; ) {
      const size = Math.min(at === 0 ? 1 : group, tokens.length - at, limit - generation.outputTokens);
      if (size <= 0) return false;
      // A batch writes more in total than one request does, and each of its requests less.
      await this.#work(size / model.outputSpeed, Math.sqrt(this.#machine.generating));
      generation.outputTokens += size;
      generation.cut ||= generation.outputTokens > room;
      send(tokens.slice(at, at + size).join(""), at === 0);
      at += size;
    }
    return true;
  }

  async #work(secondsAlone: number, slowdown: number): Promise<void> {
    const runner = this.#runner;
    const held = [...runner.running].reduce((sum, other) => sum + other.promptTokens + other.outputTokens, 0);
    if (runner.sharedContext && held > runner.context && runner.overflows === this.#overflowsBefore) runner.overflows++;
    // llama.cpp ends every running request when their shared context is full.
    if (runner.overflows > this.#overflowsBefore) throw new Refusal(500, "Context size has been exceeded.");
    this.generation.seconds += (secondsAlone * slowdown) / this.#machine.generating;
    await this.#spend(secondsAlone * slowdown);
  }
}
