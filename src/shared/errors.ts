import type { Attempt } from "./attempts.ts";

export const ERROR_STATUS = {
  invalid_request_error: 400,
  authentication_error: 401,
  permission_error: 403,
  not_found_error: 404,
  request_too_large: 413,
  loop_detected: 422,
  tool_validation_failure: 422,
  runaway_output: 422,
  budget_exceeded: 429,
  rate_limited: 429,
  internal_error: 500,
  no_tier_available: 503,
  timeout: 504,
} as const;

export type ErrorType = keyof typeof ERROR_STATUS;

export interface ErrorDetails {
  /** Defaults to the type. */
  code?: string;
  param?: string;
  /** Seconds. */
  retryAfter?: number;
  attempts?: Attempt[];
}

/** The one error that reaches a client. Its message says what happened and what to do next. */
export class GatewayError extends Error {
  readonly type: ErrorType;
  readonly details: ErrorDetails;

  constructor(type: ErrorType, message: string, details: ErrorDetails = {}) {
    super(message);
    this.type = type;
    this.details = details;
  }
}

/** Anything unforeseen becomes a plain 500. Only its kind and place are logged, since its message may quote a prompt. */
export function asGatewayError(thrown: unknown): GatewayError {
  if (thrown instanceof GatewayError) return thrown;
  const { name, stack = "", message } = thrown instanceof Error ? thrown : new Error();
  const frames = stack.slice(stack.indexOf(message) + message.length).match(/at .*/g);
  console.error(JSON.stringify({ type: "internal_error", error: name, frames: frames?.slice(0, 5) }));
  return new GatewayError("internal_error", "The gateway failed unexpectedly. Send the request again.");
}

export const isOverflow = ({ details }: GatewayError): boolean => details.code === "context_length_exceeded";
