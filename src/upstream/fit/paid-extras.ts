import type { ChatRequest } from "../../shared/chat.ts";
import { HINTS } from "../../shared/hints.ts";
import { isObject, type JsonObject } from "../../shared/json.ts";

/** The other models and the plugins that a request asks OpenRouter for. */
export function extrasOf(request: ChatRequest): { models: string[]; plugins: JsonObject[] } | undefined {
  const hints = request[HINTS];
  const fields = { ...(isObject(hints) && isObject(hints.optional) && hints.optional), ...request };
  const models = Array.isArray(fields.models) ? fields.models.filter((model) => typeof model === "string") : [];
  const plugins = Array.isArray(fields.plugins) ? fields.plugins.filter(isObject) : [];
  return models.length || plugins.length ? { models, plugins } : undefined;
}
