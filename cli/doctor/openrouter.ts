import { field } from "../../src/shared/json.ts";
import { ask } from "../ask.ts";
import { dollars } from "../terminal.ts";
import { type Finding, failure, type Installation, ok, skipped, warning } from "./finding.ts";

const LOW_DOLLARS = 1;
const BUY = "Add credit at https://openrouter.ai/settings/credits.";

export async function* checkOpenRouter({ config, secrets }: Installation): AsyncIterable<Finding> {
  const providers = Object.values(config.providers).filter(({ type, enabled }) => enabled && type === "openrouter");
  if (providers.length === 0) yield skipped("It is not configured.");
  for (const { base_url, keys } of providers) {
    for (const { key_env } of keys.filter(({ enabled }) => enabled)) {
      const key = secrets[key_env];
      yield key ? await checkKey(base_url, key_env, key) : skipped(`${key_env} is not set.`);
    }
  }
}

async function checkKey(url: string, name: string, key: string): Promise<Finding> {
  const { status, outcome, body } = await ask(`${url}/key`, { key });
  if (status === 401 || status === 403) {
    const fix = `Make one at https://openrouter.ai/settings/keys, put it in ${name}, and run \`hearthgate deploy\`.`;
    return failure(`OpenRouter refused ${name} (${outcome}).`, fix);
  }
  if (status !== 200) return failure(`OpenRouter does not answer (${outcome}).`, "Check the network, and try again.");

  // /key tells only the key's own cap. The account's balance is at /credits, which not every key may read.
  const credits = (await ask(`${url}/credits`, { key })).body.data;
  const balance = Number(field(credits, "total_credits")) - Number(field(credits, "total_usage"));
  const cap = Number(field(body.data, "limit_remaining") ?? Number.NaN);
  const left = Math.min(...[balance, cap].filter(Number.isFinite));
  const fix = left === cap ? "Raise the key's limit at https://openrouter.ai/settings/keys." : BUY;
  if (left <= 0) return failure(`${name} has no credit left.`, fix);
  if (left < LOW_DOLLARS) return warning(`${name} has only ${dollars(left)} left.`, fix);
  if (field(body.data, "is_free_tier")) return warning(`The account of ${name} has never bought credit.`, BUY);
  return ok(`${name} is valid${left < Infinity ? `, with ${dollars(left)} left` : "; it does not tell its balance"}.`);
}
