// Who may use a target, and whether a request fits it. Admission asks these with and without the Ledger.
import type { Config, Provider } from "../config/types.ts";
import type { Client } from "../shared/client.ts";
import { matchesAny } from "../shared/glob.ts";
import { own } from "../shared/json.ts";
import type { Block } from "./block.ts";
import type { ListedModel } from "./checks.ts";
import type { AdmitRequest, Lease, Traits } from "./types.ts";

/** As in `gpt-oss:120b-cloud` and `glm-4.6:cloud`. */
const OLLAMA_CLOUD_TAG = /:(?:[^:]*-)?cloud$/i;
/** The least room for an answer that makes a call worth making, unless the context is tiny or less was asked for. */
export const MIN_OUTPUT_TOKENS = 256;
/** How far the true count of ordinary text lies below and above its estimate. */
const ESTIMATE = { low: 0.75, high: 1.15 };

/** Whether a request for this model may reach a cloud, whatever the configuration calls its provider. */
export function isCloud(provider: Provider, model: string, listed?: ListedModel): boolean {
  if (provider.cloud || OLLAMA_CLOUD_TAG.test(model)) return true;
  // LiteLLM does not tell where its models run, so only the owner can say that they are local.
  if (listed?.server === "litellm") return !provider.declaredLocal;
  return listed?.cloud === true || (listed?.server === "ollama" && model.endsWith("-cloud"));
}

export function mayUse(client: Client, tier: string, cloud: boolean): boolean {
  return (client.tiers?.includes(tier) ?? true) && !(client.localOnly && cloud);
}

/** By the configuration alone. Admission also knows the model lists, and may still refuse. */
export function mayUseTier(config: Config, client: Client, tier: string): boolean {
  return (own(config.tiers, tier) ?? []).some((target) => {
    const provider = own(config.providers, target.provider);
    return provider !== undefined && mayUse(client, tier, isCloud(provider, target.model));
  });
}

export type OutputLimit = Pick<Lease, "maxTokens" | "limitedBy">;

/** The output limit with which a request fits a model, or why it does not fit. */
export function checkFit(config: Config, request: AdmitRequest, model: string, traits: Traits): OutputLimit | Block {
  const lack = lackOf(config, request, model, traits);
  if (lack) {
    return {
      outcome: "preempted_limited",
      category: "model_unavailable",
      cause: "capability",
      passable: true,
      reason: lack,
    };
  }
  // An embeddings request is a batch: the context bounds each input, not their sum.
  if (request.maxTokens === 0) return { maxTokens: 0 };

  const { promptTokens, countedTokens = 0, outgrownTokens = 0 } = request;
  const { contextTokens: context = Infinity, maxOutputTokens = Infinity, refusesOverflow, server } = traits;
  const guessed = Math.max(0, promptTokens - countedTokens);
  const roomAt = (share: number) => Math.floor(context - promptTokens - guessed * (share - 1));
  const [most, least] = [roomAt(ESTIMATE.low), roomAt(ESTIMATE.high)];
  // A server that refuses decides the close cases itself. One that may cut a prompt is given none.
  const room = refusesOverflow ? most : server === "ollama" || server === "lm-studio" ? least : roomAt(1);
  const needed = Math.min(request.maxTokens, MIN_OUTPUT_TOKENS, Math.ceil(context / 8));
  if (room < needed || context <= outgrownTokens) {
    const reason = `a prompt of about ${promptTokens} tokens leaves too little room in its context of ${context}`;
    return { outcome: "preempted_limited", category: "context_overflow", reason, contextTokens: context };
  }

  // vLLM and the cloud vendors refuse a prompt plus max_tokens over the context. Local servers stop when it is full.
  const stopsWhenFull = refusesOverflow && server !== undefined && server !== "other" && server !== "litellm";
  const output = stopsWhenFull ? most : Math.max(needed, least);
  const maxTokens = Math.min(request.maxTokens, output, maxOutputTokens);
  if (maxTokens === request.maxTokens) return { maxTokens };
  return { maxTokens, limitedBy: maxTokens === maxOutputTokens ? "model" : "context" };
}

function lackOf({ tool_calling }: Config, request: AdmitRequest, model: string, { supports }: Traits) {
  const { requires, needsTools } = request;
  if (requires?.vision && supports.vision === false) return "the model cannot see images";
  if (!requires?.tools && !needsTools) return undefined;
  // Such a model is asked without the tools.
  if (tool_calling.auto_downgrade && matchesAny(tool_calling.unsupported_models, model)) {
    return needsTools ? "tool_choice demands a call, and the model is in unsupported_models" : undefined;
  }
  return supports.tools === false ? "the model cannot call tools" : undefined;
}
