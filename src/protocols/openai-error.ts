import type { GatewayError } from "../shared/errors.ts";

export function openAiErrorBody({ type, message, details }: GatewayError) {
  const { code = type, param = null, retryAfter, attempts } = details;
  return { error: { type, code, message, param, retry_after: retryAfter, attempts } };
}
