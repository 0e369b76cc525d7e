import type { Lease } from "../pool/types.ts";
import type { Usage } from "../shared/chat.ts";
import type { JsonObject } from "../shared/json.ts";

const amount = (value: unknown) => (typeof value === "number" && value >= 0 && value < 1e12 ? value : undefined);

/** The reported usage, with estimates for what it leaves out. All zeros is a server's way of not counting. */
export function usageOf(reported: JsonObject | undefined, estimate: () => { input: number; output: number }): Usage {
  let input = amount(reported?.prompt_tokens);
  let output = amount(reported?.completion_tokens);
  const total = amount(reported?.total_tokens) ?? 0;
  if (!input && !output) [input, output] = [undefined, undefined];
  if (input === undefined || output === undefined) {
    const guess = estimate();
    input ??= total && output !== undefined ? Math.max(0, total - output) : Math.min(guess.input, total || Infinity);
    output ??= total ? Math.max(0, total - input) : guess.output;
  }
  const [prompt_tokens, completion_tokens] = [Math.ceil(input), Math.ceil(output)];
  const total_tokens = Math.max(Math.ceil(total), prompt_tokens + completion_tokens);
  return { ...reported, prompt_tokens, completion_tokens, total_tokens };
}

/** What a call cost. One that was turned away with no usage cost nothing. */
export function spendingOf({ cloud, usdPerMillion: price }: Lease, usage: Usage | undefined) {
  if (!usage) return { tokens: 0, usd: 0 };
  const { prompt_tokens: input, total_tokens: tokens } = usage;
  const listed = (input * price.input + (tokens - input) * price.output) / 1e6;
  return { tokens, usd: cloud ? (amount(usage.cost) ?? listed) : 0 };
}
