// What the agent needs from each kind of model server.
import type { IncomingHttpHeaders } from "node:http";
import type { JsonObject } from "../../src/shared/json.ts";
import type { Answer } from "../answer.ts";
import type { Generation } from "../in-flight.ts";
import type { ServerClient } from "../server-client.ts";
import type { SpeedSample } from "../speed.ts";
import type { Environment, Model } from "../types.ts";

export interface ServerType {
  /** Whether the server that gave this model list is of this kind. */
  recognizes(seen: { entries: JsonObject[]; headers: IncomingHttpHeaders; client: ServerClient }): Promise<boolean>;
  /** A driver lasts until its server goes away. */
  createDriver(client: ServerClient, host: ServerHost): Driver;
}

/** The machine that a server runs on. */
export interface ServerHost {
  env: Environment;
  memoryBytes: number;
  /** Models live in `memoryBytes`, as on a Mac. Elsewhere it is only a hint. */
  unifiedMemory: boolean;
}

export type ModelFacts = Partial<Model> & { id: string };

export interface Driver {
  /** Reads what the server tells about the `entries` of its /v1/models. Called every few seconds. */
  look(entries: JsonObject[]): Promise<ModelFacts[]>;
  /** What can change between two looks. */
  status?(model: string): Partial<Model>;
  slots(model: string): Slots;
  /** Whether the request can start without a load. Absent where that cannot be known. */
  isReady?(request: DriverRequest): boolean;
  /** The part that the request takes of a context that its model's slots share. */
  contextShare?(request: DriverRequest): number;
  /** Answers the request, or throws a ServerError. */
  chat(call: ChatCall): Promise<SpeedSample | undefined>;
  /** The exact number of prompt tokens, or undefined where the server cannot count. */
  count?(request: DriverRequest, signal: AbortSignal): Promise<number | undefined>;
}

export interface Slots {
  /** How many requests the server is sure to run at once. */
  known: number;
  /** How many to send it. Those that it does not run wait inside it. */
  most: number;
  /** The server may have more than `most`, and only a trial can show it. */
  mayHaveMore?: boolean;
  /** All the server's models share these. Otherwise each has its own. */
  shared?: boolean;
}

export interface DriverRequest {
  /** The model's id in the server's list. */
  model: string;
  body: Buffer;
  fields: JsonObject;
  /** The tier's `context_tokens`. */
  contextTokens?: number;
  /** The gateway's estimate. A gateway that sends it also reads `error.failure`. */
  promptTokens?: number;
}

export interface ChatCall {
  request: DriverRequest;
  answer: Answer;
  generation: Generation;
}

export const isOwnedBy = (owner: string, entries: JsonObject[]) => entries.some((entry) => entry.owned_by === owner);
