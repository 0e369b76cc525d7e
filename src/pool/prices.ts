// What a cloud call can cost at most, and what a reported cost teaches about the price.
import { ASSUMED_PRICE } from "../config/defaults.ts";
import type { Price, Target } from "../config/types.ts";
import { amount } from "../shared/amount.ts";
import type { PriceStatus } from "../shared/pool-status.ts";
import { DAY } from "../shared/time.ts";
import type { ListedModel } from "./checks.ts";
import type { Claim } from "./claim.ts";
import { type Core, isOpenRouter } from "./core.ts";
import { targetId } from "./ids.ts";
import { type KnownTarget, listOf } from "./model-lists.ts";
import { targetState } from "./state.ts";
import { findListed, unexpired } from "./traits.ts";
import type { AdmitRequest, Settlement } from "./types.ts";

const MILLION = 1e6;
/** A vendor's tokenizer may count this much more than the estimate, or than a local model did. */
const PROMPT_MARGIN = 1.25;
/** The gateway asks Claude to cache, and a cache write costs this many times the input price. */
const CLAUDE_CACHE_WRITE = 1.25;
/** OpenRouter's plugins have no price list. A search result is charged for, and also joins the prompt. */
const SEARCH = { results: 5, usdPerResult: 0.004, tokensPerResult: 2000 };
/** Reading a scanned PDF costs about $2 for a thousand pages, and a page is seldom under a thousand tokens. */
const OCR_USD_PER_MILLION = 2;
/** No model costs more for a million tokens. A reported cost above this is a fee, and says nothing of the price. */
const HIGHEST_PRICE = 1000;
const REPORTED_PRICE_KEPT_MS = 7 * DAY;
const ROUNDING = 1.01;

/** `input` is for a prompt that is not cached, and `cacheWrite` is never below it. */
interface Rates extends PriceStatus {
  cacheWrite: number;
  fee: number;
}

export interface Quote {
  usdPerMillion: Price;
  /** The most for the prompt and any fees. */
  promptUsd: number;
  /** For each token of the output limit, over all choices. */
  outputUsd: number;
  /** The prices that a reported cost is compared with. Absent where extras would blur the comparison. */
  rates?: Claim["rates"];
}

export const FREE: Quote = { usdPerMillion: { input: 0, output: 0 }, promptUsd: 0, outputUsd: 0 };

/** The owner's price, else the highest listed one that a prompt of this size can meet, else the assumed one. */
export function ratesOf(target: Target, listed: ListedModel | undefined, promptTokens = 0): Rates {
  const prices = listed?.prices?.filter(({ fromPromptTokens = 0 }) => fromPromptTokens <= promptTokens) ?? [];
  const highest = (name: "input" | "output" | "cacheWrite" | "fee") => Math.max(0, ...prices.map((p) => p[name] ?? 0));
  const found = prices.length > 0 ? { input: highest("input"), output: highest("output") } : undefined;
  const set = target.usd_per_million;
  const { input, output } = { ...(found ?? ASSUMED_PRICE), ...set };
  const listedWrite = found?.input ? highest("cacheWrite") / found.input : 0;
  const cacheWrite = input * Math.max(1, listedWrite || (/claude/i.test(target.model) ? CLAUDE_CACHE_WRITE : 1));
  const isSet = set?.input !== undefined && set.output !== undefined;
  return {
    input,
    output,
    cacheWrite,
    fee: highest("fee"),
    source: isSet ? "configured" : found ? "listed" : "assumed",
  };
}

export function priceOf(core: Core, known: KnownTarget): PriceStatus {
  const { input, output, source } = ratesOf(known.target, known.listed);
  const factor = costFactor(core, known);
  return { input: input * factor, output: output * factor, source: factor > 1 ? "reported" : source };
}

export function quote(core: Core, request: AdmitRequest, known: KnownTarget): Quote {
  const { provider, target, listed } = known;
  const { models = [], plugins = [] } = (isOpenRouter(provider) && request.extras) || {};
  const searches = plugins.filter(({ id, enabled }) => id === "web" && enabled !== false);
  if ([target.model, ...models].some((model) => model.includes(":online"))) searches.push({});
  const results = searches.reduce((sum, { max_results }) => sum + (amount(max_results) ?? SEARCH.results), 0);
  const ocr = plugins.some(({ id }) => id === "file-parser") ? OCR_USD_PER_MILLION : 0;
  const estimate = Math.max(request.promptTokens, request.estimatedTokens ?? 0);
  // However many pages a file has, no call is charged for more than the model's context.
  const roomForFiles = models.length > 0 ? Infinity : (listed?.contextTokens ?? Infinity) - estimate * PROMPT_MARGIN;
  const attached = Math.min((request.attachmentTokens ?? 0) * PROMPT_MARGIN, Math.max(0, roomForFiles));
  const tokens = estimate * PROMPT_MARGIN + attached + results * SEARCH.tokensPerResult;

  const own = ratesOf(target, listed, tokens);
  const list = listOf(core, provider)?.models;
  const others = models.map((model) => ratesOf({ provider: provider.name, model }, findListed(list, model), tokens));
  const factor = costFactor(core, known);
  const highest = (name: "input" | "output" | "cacheWrite" | "fee") =>
    others.reduce((most, rates) => Math.max(most, rates[name]), own[name] * (name === "fee" ? 1 : factor));
  const isPlain = models.length + plugins.length + results === 0;
  return {
    usdPerMillion: { input: highest("input"), output: highest("output") },
    promptUsd: (tokens * (highest("cacheWrite") + ocr)) / MILLION + highest("fee") + results * SEARCH.usdPerResult,
    outputUsd: (highest("output") * request.choices) / MILLION,
    rates: isPlain ? [own.cacheWrite, own.output, own.fee] : undefined,
  };
}

/** A cost above the price raises later reservations. A lower one may come from a cache hit, so it lowers nothing. */
export function noteReportedCost(core: Core, claim: Claim, { usd, tokens, promptTokens }: Settlement): void {
  if (!claim.rates || promptTokens === undefined) return;
  const [input, output, fee] = claim.rates;
  const expected = (promptTokens * input + (tokens - promptTokens) * output) / MILLION;
  const factor = Math.min((usd - fee) / expected, HIGHEST_PRICE / Math.max(input, output));
  if (!(expected > 0 && factor > ROUNDING)) return;
  const now = core.clock.now();
  const state = targetState(core.state, targetId(claim.provider, claim.model));
  const before = state.costFactor?.rates === `${input} ${output}` ? unexpired(state.costFactor, now) : undefined;
  if (factor * ROUNDING < (before ?? 0)) return;
  state.costFactor = { value: factor, until: now + REPORTED_PRICE_KEPT_MS, rates: `${input} ${output}` };
}

function costFactor(core: Core, { provider, target, listed }: KnownTarget): number {
  const factor = core.state.targets.get(targetId(provider.name, target.model))?.costFactor;
  if (!factor) return 1;
  // It was measured against one price, and ends when the owner or the list gives another.
  const ratesAt = (tokens = 0) => {
    const { cacheWrite, output } = ratesOf(target, listed, tokens);
    return `${cacheWrite} ${output}`;
  };
  const stillApplies = [{}, ...(listed?.prices ?? [])].some(
    (price: { fromPromptTokens?: number }) => ratesAt(price.fromPromptTokens) === factor.rates,
  );
  return (stillApplies && unexpired(factor, core.clock.now())) || 1;
}

export function assumedPriceWarning({ provider, model }: Target, { input, output }: Price): string {
  const assumed = `$${input} for input and $${output} for output are assumed, per million tokens`;
  return `No price is known for ${model} on ${provider}, so ${assumed}. Set usd_per_million on its tier.`;
}
