import type { Config } from "../config/types.ts";
import { resolveAlias, tiersFor } from "../pipeline/plan.ts";
import { mayUseTier } from "../pool/access.ts";
import type { TierDescriptions } from "../pool/types.ts";
import type { Client } from "../shared/client.ts";
import { own } from "../shared/json.ts";

/** Every name that this client can give as `model`, with the fields of both the OpenAI and the Anthropic list. */
export function listModels(config: Config, client: Client, described: TierDescriptions = {}) {
  const usable = (tier: string) => mayUseTier(config, client, tier);
  const isListed = (name: string) => (own(config.groups, name)?.tiers ?? [name]).some(usable);
  const names = [...Object.keys(config.tiers), ...Object.keys(config.groups), ...Object.keys(config.aliases)];

  /** The largest context among the name's local models. A name with no local model has its first cloud model's. */
  function contextLength(name: string): number | undefined {
    const tiers = tiersFor(config, name).filter(usable);
    const reached = config.reliability.escalation.enabled ? tiers : tiers.slice(0, 1);
    const targets = reached.flatMap((tier) => own(described, tier) ?? []);
    const local = targets.filter(({ cloud }) => !cloud);
    const lengths = (local.length > 0 ? local : targets.slice(0, 1)).map(({ traits }) => traits.contextTokens ?? 0);
    return Math.max(0, ...lengths) || undefined;
  }

  return [...new Set(["auto", ...names.filter((name) => isListed(resolveAlias(config, name)))])].map((id) => ({
    id,
    object: "model",
    created: 0,
    owned_by: "hearthgate",
    type: "model",
    display_name: id,
    context_length: contextLength(id),
  }));
}
