import type { OutgoingHttpHeaders } from "node:http";
import { clip } from "../src/shared/clip.ts";
import { isObject, type JsonObject, tryParse } from "../src/shared/json.ts";
import { type ServerFailure, serverFailureIn } from "../src/shared/server-failures.ts";

const MAX_MESSAGE_LENGTH = 2000;

/** A request that failed, in the agent or in a model server. */
export class ServerError extends Error {
  readonly status: number;
  /** The `error` object of the response. */
  readonly fields: JsonObject & { message: string; failure?: ServerFailure };
  readonly headers: OutgoingHttpHeaders;
  /** The driver has changed something, such as the context length, so that another try can succeed. */
  retry = false;

  constructor(status: number, fields: ServerError["fields"], headers: OutgoingHttpHeaders = {}) {
    super(fields.message);
    this.status = status;
    this.fields = fields;
    this.headers = headers;
  }

  get failure(): ServerFailure | undefined {
    return this.fields.failure;
  }

  /** The server asks to be tried again. With another status, "error loading model" is a load that failed. */
  get isLoading(): boolean {
    return this.failure === "loading" && (this.status === 503 || this.status === 409);
  }
}

/** Reads a server's error body or error event, and adds its failure class. */
export function errorFromServer(status: number, body: string, headers?: OutgoingHttpHeaders): ServerError {
  const fields = fieldsIn(body);
  const failure = serverFailureIn(JSON.stringify(fields));
  const message = clip(fields.message, MAX_MESSAGE_LENGTH);
  // Ollama may give the prompt's size only in words.
  const promptTokens = failure === "context_overflow" && /\((\d+) tokens\) exceeds/.exec(message)?.[1];
  if (promptTokens) fields.n_prompt_tokens ??= Number(promptTokens);
  // The gateway would take a redirect for the login page of Cloudflare Access.
  return new ServerError(status >= 400 && status < 600 ? status : 500, { ...fields, message, failure }, headers);
}

export function overflowError(contextLength: number): ServerError {
  const message = `The prompt does not fit the model's context length of ${contextLength} tokens.`;
  return new ServerError(400, { message, failure: "context_overflow", n_ctx: contextLength });
}

function fieldsIn(body: string): JsonObject & { message: string } {
  const parsed = tryParse(body);
  if (!isObject(parsed)) return { message: body };
  const error = parsed.error ?? parsed.detail ?? parsed;
  // mlx_lm.server's `error` is a bare string. So is Ollama's, which may hold its runner's whole JSON error.
  if (typeof error === "string") return fieldsIn(error);
  if (!isObject(error)) return { message: body };
  return { ...error, message: typeof error.message === "string" ? error.message : body };
}
