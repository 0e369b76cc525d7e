import type { Provider } from "../../config/types.ts";
import type { ChatRequest } from "../../shared/chat.ts";
import { buildRequest } from "../fit/build.ts";

/** For src/pipeline/upstream-body.ts, until the pipeline calls `fitRequest`. */
export function shapeRequest(
  request: ChatRequest,
  target: { provider: Provider["type"]; cloud: boolean; model: string; stripTools: boolean },
): ChatRequest {
  const provider = { type: target.provider, base_url: "http://localhost" } as Provider;
  const plain = { supports: {}, quirks: [], correction: "", constrain: false, sessionId: "", likelyToReturn: false };
  return buildRequest(request, { ...target, ...plain, provider, maxTokens: Infinity, paidExtras: true }).sent;
}
