import type { Usage } from "../../shared/chat.ts";
import { isObject } from "../../shared/json.ts";

/** `input` includes `cacheRead` and `cacheWrite`, and `output` includes `reasoning`. */
export function tokenCounts(usage: Usage) {
  return {
    input: Math.ceil(usage.prompt_tokens),
    output: Math.ceil(usage.completion_tokens),
    cacheRead: tokensIn(usage.prompt_tokens_details, "cached_tokens"),
    cacheWrite: tokensIn(usage.prompt_tokens_details, "cache_write_tokens"),
    reasoning: tokensIn(usage.completion_tokens_details, "reasoning_tokens"),
  };
}

function tokensIn(details: unknown, field: string): number {
  const value = isObject(details) ? details[field] : 0;
  return typeof value === "number" && value > 0 ? Math.ceil(value) : 0;
}
