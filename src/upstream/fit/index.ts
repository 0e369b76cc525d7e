import type { ChatRequest } from "../../shared/chat.ts";
import { shapeRequest } from "./conversation.ts";
import { withCorrection } from "./correction.ts";
import type { FitTarget, FittedRequest, Refusal } from "./types.ts";

export { imagesIn } from "./images.ts";
export { extrasOf } from "./paid-extras.ts";
export type { FitTarget, FittedRequest, Refusal } from "./types.ts";

export function fitRequest(request: ChatRequest, target: FitTarget): FittedRequest {
  const { provider, model, cloud, stripTools, correction } = target;
  const { max_tokens: _asked, ...shaped } = shapeRequest(request, {
    provider: provider.type,
    cloud,
    model,
    stripTools,
  });
  const cap = provider.base_url.startsWith("https://api.openai.com/") ? "max_completion_tokens" : "max_tokens";
  const body = JSON.stringify({
    ...shaped,
    model,
    messages: correction ? withCorrection(shaped.messages, correction) : shaped.messages,
    [cap]: target.maxTokens,
    stream: true,
    stream_options: { include_usage: true },
  });
  return { body, holdText: false, restore: (choice) => choice, refit: () => [] };
}

export function quirksFor(_request: ChatRequest, _target: FitTarget, _refusal: Refusal): string[] {
  return [];
}
