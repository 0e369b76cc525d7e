import type { ErrorType, GatewayError } from "../../shared/errors.ts";
import { THREAD_NOT_FOUND } from "./thread.ts";

/** Anthropic's nearest type. The gateway's own travels in `code`. */
const TYPES: Record<ErrorType, string> = {
  invalid_request_error: "invalid_request_error",
  authentication_error: "authentication_error",
  permission_error: "permission_error",
  not_found_error: "not_found_error",
  request_too_large: "request_too_large",
  loop_detected: "invalid_request_error",
  tool_validation_failure: "invalid_request_error",
  runaway_output: "invalid_request_error",
  budget_exceeded: "rate_limit_error",
  rate_limited: "rate_limit_error",
  internal_error: "api_error",
  no_tier_available: "api_error",
  timeout: "timeout_error",
};

const OWN_OPENING = /^The prompt is too long[:.] /;

export function errorBody({ type, message, details }: GatewayError) {
  const { code = type, retryAfter, attempts } = details;
  // Claude Code knows by these words that it should compact the conversation.
  const text = code === "context_length_exceeded" ? `prompt is too long: ${message.replace(OWN_OPENING, "")}` : message;
  const forSdk = code === THREAD_NOT_FOUND ? { error_code: code } : undefined;
  return {
    type: "error",
    error: { type: TYPES[type], code, message: text, retry_after: retryAfter, attempts, details: forSdk },
  };
}
