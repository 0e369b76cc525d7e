import { isObject, type JsonObject } from "./json.ts";

/** The field of a translated request that holds its Hints. It is never sent upstream. */
export const HINTS = "hearthgate_hints";

/** What a Messages or Responses client asked for that only some upstreams accept. */
export interface Hints {
  /** How hard to reason, in the client's own word. `none` switches thinking off. */
  effort?: string;
  /** The most tokens that the client lets the model think for. */
  budgetTokens?: number;
  /** Fields for upstreams that ignore what they do not know. */
  optional: JsonObject;
}

/** Empty for a chat completions request, which has its own fields. */
export function hintsOf(request: JsonObject): Partial<Hints> {
  return request[HINTS] ?? {};
}

/** The client's own limit on thinking, in tokens, from any of the three APIs. */
export function thinkingBudgetOf(request: JsonObject): number | undefined {
  const { reasoning, thinking } = request;
  const budget =
    hintsOf(request).budgetTokens ??
    (isObject(reasoning) ? reasoning.max_tokens : undefined) ??
    (isObject(thinking) ? thinking.budget_tokens : undefined) ??
    request.thinking_budget;
  return typeof budget === "number" && budget > 0 ? budget : undefined;
}
