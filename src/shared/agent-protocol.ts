// What the local agent adds to an OpenAI-compatible server. The gateway and the agent both import it.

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
  owned_by: string;
  /** The context length really in use, where the server tells it. */
  context_length?: number;
}

/**
 * Once heartbeats have forced a 200, a later refusal travels as `data: <this>`, with the status it would have had.
 */
export interface LateError {
  error: { status: number; message: string; [field: string]: unknown };
}
