import type { Config } from "../config/types.ts";
import { isCloud } from "../pool/access.ts";
import type { ListedModel } from "../pool/checks.ts";
import { assumedPriceWarning, ratesOf } from "../pool/prices.ts";
import { byId, findListed } from "../pool/traits.ts";
import { readSecret } from "../shared/secrets.ts";
import { createChecks } from "./probe.ts";

/**
 * A warning for each cloud target whose price cannot be had. OpenRouter is asked only where `env` has its key.
 * Without the key, its targets are left out: the gateway looks them up when it has one.
 */
export async function assumedPrices(config: Config, env: object): Promise<string[]> {
  const targets = Object.values(config.tiers).flat();
  const warnings = new Set<string>();
  for (const [name, provider] of Object.entries(config.providers)) {
    const unpriced = targets.filter(
      (target) =>
        target.provider === name && isCloud(provider, target.model) && ratesOf(target, undefined).source === "assumed",
    );
    if (!provider.enabled || unpriced.length === 0) continue;
    let list: Map<string, ListedModel> | undefined;
    if (provider.type === "openrouter") {
      const secret = provider.keys.map(({ key_env, enabled }) => enabled && readSecret(env, key_env)).find(Boolean);
      if (!secret) continue;
      const { models } = await createChecks(config, env).listModels(name, secret);
      list = byId(models);
    }
    for (const target of unpriced) {
      const rates = ratesOf(target, findListed(list, target.model));
      if (rates.source === "assumed") warnings.add(assumedPriceWarning(target, rates));
    }
  }
  return [...warnings];
}
