import type { RequestOutcome } from "../pipeline/run-request.ts";

export const HEADER_PREFIX = "X-MLX-Stack-";

/** What the response headers say of a request, as far as it has got. */
export function gatewayHeaders(requestId: string, outcome: RequestOutcome): Record<string, string> {
  const values = {
    Tier: outcome.tier,
    "Escalated-From": outcome.escalation?.from,
    "Escalation-Reason": outcome.escalation?.reason,
    Retries: String(outcome.retries),
    Repairs: outcome.repairs?.join(", "),
    "Loop-Warning": outcome.loopWarning && "true",
    "Budget-Warning": outcome.budgetWarning && "80%",
    "Memory-Pressure": outcome.pressure,
    Cache: outcome.result === "cache_hit" && "hit",
  };
  const headers: Record<string, string> = { "X-Request-Id": requestId };
  for (const [name, value] of Object.entries(values)) {
    if (value) headers[HEADER_PREFIX + name] = value.toWellFormed().replace(/[^ -~]+/g, encodeURIComponent);
  }
  return headers;
}

/** A copy of the response with these headers too. */
export function withHeaders(response: Response, headers: Record<string, string>): Response {
  const copy = new Response(response.body, response);
  for (const [name, value] of Object.entries(headers)) copy.headers.set(name, value);
  return copy;
}
