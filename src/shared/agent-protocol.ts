// What the local agent adds to an OpenAI-compatible server. The gateway and the agent both import it.
import type { Supports } from "../config/types.ts";
import { MINUTE } from "./time.ts";

export const SERVER_KINDS = ["ollama", "lm-studio", "mlx", "omlx", "llama.cpp", "litellm", "other"] as const;

export type ServerKind = (typeof SERVER_KINDS)[number];

/** Optional request headers, which an older agent ignores. */
export const REQUEST_HEADERS = {
  /** The tier's `context_tokens`, where the owner set it. */
  contextTokens: "hearthgate-context-tokens",
  /** The gateway's estimate of the prompt. */
  promptTokens: "hearthgate-prompt-tokens",
  /** Present on a one-token health check, which goes to the front of the queue. */
  canary: "hearthgate-canary",
  /** On a retry: how long ago the client's request began. It keeps the request's place in the queue. */
  ageMs: "hearthgate-age-ms",
} as const;

/** A POST of a chat request here gives `{ input_tokens }`, at once. It is 404 where the server cannot count. */
export const COUNT_PATH = "/chat/completions/input_tokens";

/** Starts the SSE comment that carries a Progress, as in `: progress {"state":"loading"}`. */
export const PROGRESS_COMMENT = "progress ";

/** What a request is doing. It is sent at each change, and again as the heartbeat. */
export type Progress =
  /** Position 1 is next. */
  | { state: "queued"; position: number }
  | { state: "loading" }
  /** `done` and `total` are prompt tokens, where the server tells them. */
  | { state: "reading"; done?: number; total?: number }
  | { state: "generating" };

/** How long the gateway and the agent wait for a model to load. */
export const LONGEST_LOAD_MS = 10 * MINUTE;

/** Tokens a second. */
export interface Speed {
  prompt?: number;
  output?: number;
}

/** On every response while the Mac is under pressure: `warning` or `critical`. */
export const PRESSURE_HEADER = "X-MLX-Stack-Memory-Pressure";

/** `growing`, beside the pressure header, while swap use rises. */
export const SWAP_HEADER = "X-MLX-Stack-Swap";

/** The `error.code` of the agent's own refusals. */
export const AGENT_ERRORS = {
  /** 401: the shared secret is wrong. */
  secret: "agent_secret_refused",
  /** 429: every slot and the queue are taken. */
  busy: "agent_busy",
  /** 404: no server has the model. */
  model: "model_not_found",
  /** 503: the model's server does not answer, or the agent is shutting down. */
  server: "model_server_unreachable",
} as const;

/**
 * An entry of `GET /v1/models`, which the agent answers at once from memory: the gateway also uses it to tell a
 * sleeping Mac from a slow model.
 */
export interface AgentModel {
  id: string;
  object: "model";
  /** The kind of its server. */
  owned_by: string;
  /** The most that a request can have: what the agent would load the model with, else what is in use. */
  context_length?: number;
  supports?: Supports;
  /** Its server may send requests to a cloud. */
  cloud?: boolean;
  loaded?: boolean;
  size_bytes?: number;
  /** A prompt that is too long is refused, and never cut. */
  refuses_overflow?: boolean;
  /** COUNT_PATH works for it. */
  counts_tokens?: boolean;
  speed?: Speed;
  /** How often it has been loaded since the agent started. */
  loads?: number;
}

export interface AgentModelList {
  object: "list";
  data: AgentModel[];
  /** Generations on the whole Mac. An older agent leaves it out. */
  queue?: { running: number; waiting: number; slots: number };
  /** A server is starting and cannot list its models yet, so a model that is not in `data` may not be missing. */
  loading?: boolean;
}

/**
 * Once the agent has sent its 200, a later refusal travels as `data: <this>`, with the status it would have had.
 */
export interface LateError {
  error: { status: number; message: string; [field: string]: unknown };
}
