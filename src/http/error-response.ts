import { openAiErrorBody } from "../protocols/openai-error.ts";
import type { Protocol } from "../protocols/types.ts";
import { isRuledOutByConfig } from "../shared/attempts.ts";
import { asGatewayError, ERROR_STATUS, type GatewayError } from "../shared/errors.ts";
import { spentAllowance } from "../shared/free-allowance.ts";

/** The longest Retry-After that the OpenAI SDK honours; past it, the SDK would retry too soon. */
const LONGEST_CLIENT_WAIT_SECONDS = 60;

/** The one mapping from an error to a response. */
export function errorResponse(thrown: unknown, protocol?: Pick<Protocol, "errorBody">): Response {
  const error = spentAllowance(thrown) ?? asGatewayError(thrown);
  const headers = new Headers();
  if (error.details.retryAfter !== undefined) headers.set("retry-after", String(Math.ceil(error.details.retryAfter)));
  if (!retryMayHelp(error)) headers.set("x-should-retry", "false");
  if (error.type === "authentication_error") headers.set("www-authenticate", "Bearer");
  const body = protocol ? protocol.errorBody(error) : openAiErrorBody(error);
  return Response.json(body, { status: ERROR_STATUS[error.type], headers });
}

function retryMayHelp({ type, details }: GatewayError): boolean {
  if (details.code === "free_allowance_spent") return false;
  if (type === "budget_exceeded") return (details.retryAfter ?? Infinity) <= LONGEST_CLIENT_WAIT_SECONDS;
  if (type === "no_tier_available" && details.attempts?.every(isRuledOutByConfig)) return false;
  return ERROR_STATUS[type] >= 429;
}
