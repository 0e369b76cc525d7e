import type { Supports } from "../src/config/types.ts";
import type { ServerKind } from "../src/shared/agent-protocol.ts";

export interface Model {
  id: string;
  type: "chat" | "embedding" | "other";
  /** The size of the weights, where the server tells it. */
  sizeBytes?: number;
  /** The most that a request can have: what the agent would load the model with, else what is in use. */
  contextLength?: number;
  /** The context length that it is loaded with now, where the agent could load it with another. */
  loadedLength?: number;
  supports?: Supports;
  loaded?: boolean;
  /** Other names that its server takes for it. */
  aliases?: string[];
  refusesOverflow?: boolean;
  countsTokens?: boolean;
  loads?: number;
  /** The server may send this model's requests to a cloud: all of LiteLLM's models, and Ollama's cloud models. */
  cloud?: boolean;
}

export interface ModelServer {
  kind: ServerKind;
  /** The OpenAI-compatible base, ending in `/v1`. */
  url: string;
  models: Model[];
}

/** A place where a model server may be. */
export interface Address {
  url: string;
  /** Set where the owner, or the port, says what runs there. */
  kind?: ServerKind;
  apiKey?: string;
}

export type Environment = Record<string, string | undefined>;

export type Log = (line: string) => void;
