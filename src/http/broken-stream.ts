// A Session object that is reset in mid-stream cannot say so itself, so the front Worker does.
import { errorBody } from "../protocols/messages/error.ts";
import { openAiErrorBody } from "../protocols/openai-error.ts";
import { sseData, sseEvent } from "../protocols/sse.ts";
import { GatewayError } from "../shared/errors.ts";
import { spentAllowance } from "../shared/free-allowance.ts";
import type { RequestMeta } from "../shared/request-meta.ts";

const RESET = "Internal server error: the gateway was restarted during this reply. Retry your request.";

/** Ends a stream that breaks with an error event. The runtime copies the bytes, so no code runs for each chunk. */
export function withErrorEvent(response: Response, { api, requestId }: RequestMeta): Response {
  const { body, headers } = response;
  if (!body || !headers.get("content-type")?.startsWith("text/event-stream")) return response;
  // A reply that was whole before its first byte went out has a length.
  if (headers.has("content-length")) return response;
  const { readable, writable } = new IdentityTransformStream();
  body
    .pipeTo(writable, { preventAbort: true })
    .catch(async (thrown: unknown) => {
      const error = spentAllowance(thrown) ?? new GatewayError("internal_error", RESET, { code: "gateway_restarted" });
      const writer = writable.getWriter();
      // The blank line ends any event that was cut short.
      await writer.write(new TextEncoder().encode(`\n\n${errorEvent(api, error)}`));
      console.warn(JSON.stringify({ type: "warning", message: error.message, request_id: requestId }));
      await writer.close();
    })
    .catch(() => {
      // It was the client that left.
    });
  return new Response(readable, response);
}

function errorEvent(api: RequestMeta["api"], cause: GatewayError): string {
  if (api === "messages") return sseEvent("error", errorBody(cause));
  const { error } = openAiErrorBody(cause);
  if (api !== "responses") return sseData({ error });
  // The SDKs throw on `error`, and Codex reads only `response.failed`.
  const { code, message, param } = error;
  const response = { object: "response", status: "failed", output: [], error: { code: "server_error", message } };
  return (
    sseEvent("error", { type: "error", code, message, param, error }) +
    sseEvent("response.failed", { type: "response.failed", response })
  );
}
