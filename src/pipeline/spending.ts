import type { Lease, Settlement } from "../pool/types.ts";
import { amount } from "../shared/amount.ts";
import type { Choice, Usage } from "../shared/chat.ts";
import { isObject, type JsonObject } from "../shared/json.ts";
import { estimateTokens } from "../shared/text-tokens.ts";

export type Spending = Pick<Settlement, "tokens" | "usd" | "promptTokens" | "unfinished" | "generationId">;

/** The reported usage, with estimates for what it leaves out. All zeros means that the server did not count. */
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
export function spendingOf(
  { cloud, usdPerMillion: price }: Lease,
  usage: Usage | undefined,
  { unfinished, generationId }: Pick<Settlement, "unfinished" | "generationId"> = {},
): Spending {
  if (!usage) return { tokens: 0, usd: 0 };
  const { prompt_tokens: promptTokens, total_tokens: tokens } = usage;
  if (!cloud) return { tokens, usd: 0 };
  const reported = reportedCost(usage);
  if (reported !== undefined) return { tokens, usd: reported, promptTokens };
  const usd = (promptTokens * price.input + (tokens - promptTokens) * price.output) / 1e6;
  return { tokens, usd, unfinished, generationId };
}

/** With the owner's own vendor key, OpenRouter's `cost` is only its fee. Otherwise it includes the vendor's part. */
function reportedCost({ cost, is_byok, cost_details }: Usage): number | undefined {
  const fee = amount(cost);
  const vendor = amount(isObject(cost_details) && cost_details.upstream_inference_cost);
  const isOwnKey = is_byok ?? (vendor ?? 0) > (fee ?? 0);
  if (!isOwnKey) return fee;
  return vendor === undefined ? undefined : (fee ?? 0) + vendor;
}

export function outputTokens(choices: Choice[]): number {
  const texts = choices.flatMap(({ text, reasoning, toolCalls }) => [
    text,
    reasoning,
    ...toolCalls.map((call) => call.function.name + call.function.arguments),
  ]);
  return texts.reduce((sum, text) => sum + estimateTokens(text), 0);
}
