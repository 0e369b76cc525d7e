import type { Config } from "../src/config/types.ts";
import { isCloud } from "../src/pool/access.ts";
import type { ListedModel } from "../src/pool/checks.ts";
import { assumedPriceWarning, ratesOf } from "../src/pool/prices.ts";
import { byId, findListed } from "../src/pool/traits.ts";
import { readSecret } from "../src/shared/secrets.ts";
import { readModelList } from "../src/upstream/model-list.ts";
import { ask } from "./ask.ts";

const LIST_SECONDS = 4;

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
      const get = async (path: string) =>
        (await ask(provider.base_url + path, { key: secret, seconds: LIST_SECONDS })).body;
      const { models } = await readModelList(provider, await get("/models"), get);
      list = byId(models);
    }
    for (const target of unpriced) {
      const rates = ratesOf(target, findListed(list, target.model));
      if (rates.source === "assumed") warnings.add(assumedPriceWarning(target, rates));
    }
  }
  return [...warnings];
}
