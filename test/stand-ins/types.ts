import type { JsonObject } from "../../src/shared/json.ts";

export interface ModelSpec {
  id: string;
  sizeGb: number;
  /** Memory for each 1,000 tokens of context, in each slot. */
  contextGb: number;
  trainedContext: number;
  loadSeconds: number;
  /** Tokens a second, with the machine to itself. */
  promptSpeed: number;
  outputSpeed: number;
  tools: boolean;
  vision: boolean;
  thinking: boolean;
  embedding: boolean;
}

export interface Call {
  name: string;
  /** A string is the text as the model wrote it. If that is no JSON object, the server's parser fails on it. */
  arguments: string | JsonObject;
}

export interface ShownMessage {
  role: string;
  content: string;
  images: number;
  reasoning?: string;
  calls: Call[];
}

export interface ShownTool {
  name: string;
  description?: string;
  parameters?: JsonObject;
}

/** What reaches the model, after the server has dropped what it does not read and cut what does not fit. */
export interface Shown {
  model: string;
  messages: ShownMessage[];
  tools: ShownTool[];
  thinking: boolean;
  /** The server holds the output to a tool call, or to a JSON schema. A script must keep to it. */
  grammar?: "tool_call" | JsonObject;
  /** Messages were dropped to fit the context. */
  cut: boolean;
  /** The request as it was sent. */
  body: JsonObject;
}

export interface Reply {
  reasoning?: string;
  content?: string;
  calls?: Call[];
  /** The model stops as if it had reached `max_tokens`. */
  cutShort?: boolean;
  /** After the output above: `hang` stays silent, `drop` breaks the connection, `crash` sends the server's error. */
  fault?: "hang" | "drop" | "crash";
  /** Ollama stops the model here for writing one token too often, and ends the stream with no last line. */
  repeats?: boolean;
  /** An error in place of any work. */
  refusal?: { status: number; message: string };
}

/** The scripted model. A string is a reply with only that content. */
export type Script = (shown: Shown) => Reply | string | Promise<Reply | string>;

export interface Clock {
  now(): number;
  sleep(ms: number): Promise<unknown>;
  /** Tokens are sent in groups once they come faster than this. */
  stepMs: number;
}

export interface StandInOptions {
  /** Names, or what differs from DEFAULT_MODEL. */
  models?: (string | (Partial<ModelSpec> & { id: string }))[];
  script?: Script;
  /** Divides every duration. 1, the default, is a real Mac's pace; Infinity takes no time. */
  speedUp?: number;
  /** Time from a simulation, in place of real time. */
  clock?: Clock;
  /** The memory that the GPU may use. */
  memoryGb?: number;
  /** The context length that the owner set for the server, in place of its default. */
  context?: number;
  slots?: number;
  /** Behaves as Ollama 0.24 or llama.cpp's build 9222 was seen to, where that differs from the newer source. */
  older?: boolean;
  /** Ollama derives the parser from the model's template, and that one drops what it cannot read. */
  templateParser?: boolean;
  port?: number;
}

export interface Generation {
  shown: Shown;
  reply: Reply;
  promptTokens: number;
  cachedTokens: number;
  outputTokens: number;
  /** The machine's time, in simulated seconds. */
  seconds: number;
  /** `abandoned`: the client left. `failed`: the server ended it with an error. */
  ending: "running" | "completed" | "abandoned" | "failed";
  /** By the stand-in's clock. Infinity while it runs. */
  endedAt: number;
  /** The history was cut, before the reply or during it. */
  cut: boolean;
}

export interface Books {
  /** Every POST. */
  requests: { path: string; body: JsonObject }[];
  generations: Generation[];
  loads: { model: string; context: number; seconds: number; ending: "loaded" | "abandoned" | "out of memory" }[];
  refusals: { status: number; message: string }[];
  /** Requests that are open now, and the most generation requests that ever were, running or queued. */
  open: number;
  mostAtOnce: number;
}

/** An error that the server words in its own way. */
export class Refusal extends Error {
  readonly status: number;
  readonly details: JsonObject;

  constructor(status: number, message: string, details: JsonObject = {}) {
    super(message);
    this.status = status;
    this.details = details;
  }
}
