import type { Config } from "../config/types.ts";
import { mayUse } from "../pipeline/plan.ts";
import type { Client } from "../shared/client.ts";
import { own } from "../shared/json.ts";

/** Every name that this client can give as `model`, with the fields of both the OpenAI and the Anthropic list. */
export function listModels(config: Config, client: Client) {
  const usable = (name: string) =>
    (own(config.groups, name)?.tiers ?? [name]).some((tier) => mayUse(config, client, tier));
  const names = [...Object.keys(config.tiers), ...Object.keys(config.groups), ...Object.keys(config.aliases)];
  return [...new Set(["auto", ...names.filter((name) => usable(own(config.aliases, name) ?? name))])].map((id) => ({
    id,
    object: "model",
    created: 0,
    owned_by: "hearthgate",
    type: "model",
    display_name: id,
  }));
}
