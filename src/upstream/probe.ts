// Health checks that cost nothing: a model list, or OpenRouter's description of a key.
import type { Config } from "../config/types.ts";
import type { Probe, ProbeResult } from "../pool/types.ts";
import { isObject, own, tryParse } from "../shared/json.ts";
import { LIMITS } from "../shared/limits.ts";
import { type Endpoint, endpointOf } from "./endpoint.ts";
import { classify, type Failure, failure } from "./failures.ts";
import { readText } from "./read-text.ts";
import { memoryIn } from "./response-headers.ts";

const PROBE_TIMEOUT_MS = 2500;

export function createProbe(config: Config, env: object): Probe {
  return async (name, keySecret) => {
    const provider = own(config.providers, name);
    if (!provider) return { status: "down", reason: "the provider is no longer configured" };
    const answer = await ask(endpointOf(provider, keySecret, env));
    if ("reason" in answer) {
      const { result, category, reason } = answer;
      return { status: result === "auth" || result === "billing" ? "refused" : "down", reason, result, category };
    }
    const { data, headers } = answer;
    if (isObject(data) && typeof data.limit_remaining === "number" && data.limit_remaining <= 0) {
      return { status: "refused", reason: "the key has reached its spending limit" };
    }
    return { status: "ok", models: modelsIn(data), memory: provider.type === "agent" ? memoryIn(headers) : undefined };
  };
}

/** Tells a provider that is gone from one that is slow or dropped one connection. */
export async function whyUnreachable(endpoint: Endpoint): Promise<Failure | undefined> {
  const answer = await ask(endpoint);
  return "reason" in answer && answer.result === "unreachable" ? answer : undefined;
}

async function ask(endpoint: Endpoint): Promise<Failure | { data: unknown; headers: Headers }> {
  const { type } = endpoint.provider;
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PROBE_TIMEOUT_MS);
  try {
    const response = await endpoint.fetch(type === "openrouter" ? "/key" : "/models", abort.signal);
    const text = await readText(response, LIMITS.upstreamReplyBytes);
    if (!response.ok) return classify(endpoint.provider, response.status, text);
    const body = tryParse(text);
    return { data: isObject(body) ? body.data : undefined, headers: response.headers };
  } catch {
    return failure("unreachable", type === "agent" ? "the Mac does not answer" : "the provider cannot be reached");
  } finally {
    clearTimeout(timer);
  }
}

function modelsIn(data: unknown): ProbeResult["models"] {
  if (!Array.isArray(data)) return undefined;
  return data.filter(isObject).flatMap(({ id, context_length: context }) => {
    const contextTokens = typeof context === "number" && context > 0 ? context : undefined;
    return typeof id === "string" ? [{ id, contextTokens }] : [];
  });
}
