import type { ServerKind } from "../src/shared/agent-protocol.ts";

export { SERVER_KINDS, type ServerKind } from "../src/shared/agent-protocol.ts";

export interface Model {
  id: string;
  type: "chat" | "embedding";
  /** The size of the weights, where the server tells it. */
  sizeBytes?: number;
  /** The context length really in use, where the server tells it. */
  contextLength?: number;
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
