import { isObject, own } from "../shared/json.ts";
import { apiRoot, isLoopback } from "./base-url.ts";
import {
  CLOUD_FALLBACK_DEFAULTS,
  CLOUD_TIER,
  CONFIG_DEFAULTS,
  KEY_DEFAULTS,
  OPENROUTER_URL,
  PROVIDER_DEFAULTS,
  SEMANTIC_THRESHOLD,
} from "./defaults.ts";
import type { ConfigFile, FileProvider } from "./file.ts";
import type { Config, Group, Provider, ProviderKey } from "./types.ts";

// A binding or a link reaches its agent whatever the URL says. This is the agent's own address.
const AGENT_URL = "http://127.0.0.1:8788/v1";

/** Fills every default into the content of a hearthgate.yaml. It checks nothing, and leaves `file` as it was. */
export function resolveConfig(file: ConfigFile): Config {
  const { providers, tiers, groups = {}, ...rest } = withCloudTier(structuredClone(file));
  const config: Config = {
    providers: mapValues(providers, resolveProvider),
    tiers: mapValues(tiers, (tier) => [tier].flat()),
    ...fill<typeof CONFIG_DEFAULTS>(CONFIG_DEFAULTS, rest),
    groups: mapValues(groups, (group) => fill<Group>({ mode: "all" }, group)),
  };
  config.reliability.escalation.chain = rest.reliability?.escalation?.chain ?? Object.keys(tiers);
  config.fallback_reply ||= null;
  if (config.cache.semantic) config.cache.semantic.threshold ??= SEMANTIC_THRESHOLD;
  return config;
}

/** Rewrites `cloud_fallback` as what it stands for: a provider, a tier and a last link of the chain. */
function withCloudTier(file: ConfigFile): ConfigFile {
  const escalation = file.reliability?.escalation;
  if (!escalation?.cloud_fallback) return file;
  const { api_key_env, ...target } = { ...CLOUD_FALLBACK_DEFAULTS, ...escalation.cloud_fallback };
  const provider = own(file.providers, target.provider) ?? {};
  const takesKey = [target.provider, provider.type].includes("openrouter") || escalation.cloud_fallback.api_key_env;
  if (takesKey && !provider.keys?.length) provider.keys = [{ key_env: api_key_env }];
  file.providers[target.provider] = provider;
  file.tiers[CLOUD_TIER] = target;
  if (escalation.chain && !escalation.chain.includes(CLOUD_TIER)) escalation.chain.push(CLOUD_TIER);
  delete escalation.cloud_fallback;
  return file;
}

export function typeOf(provider: FileProvider, name: string): Provider["type"] {
  return provider.type ?? (provider.link ? "agent" : name === "openrouter" ? "openrouter" : "openai");
}

function resolveProvider(provider: FileProvider, name: string): Provider {
  const type = typeOf(provider, name);
  const base_url = apiRoot(provider.base_url ?? (provider.binding || provider.link ? AGENT_URL : OPENROUTER_URL));
  const isLocal = type === "agent" || (type === "openai" && isLoopback(base_url));
  const keys = (provider.keys ?? []).map((key, index) =>
    fill<ProviderKey>({ ...KEY_DEFAULTS, label: defaultLabel(index) }, key),
  );
  const declaredLocal = provider.cloud === false || undefined;
  return fill<Provider>(
    { ...PROVIDER_DEFAULTS, cloud: !isLocal },
    { ...provider, name, type, base_url, keys, declaredLocal },
  );
}

export function defaultLabel(index: number): string {
  return index === 0 ? "primary" : `key-${index + 1}`;
}

/** `given` over `defaults`, map by map. A list replaces the default list. */
function fill<T>(defaults: object, given: object): T {
  const filled: Record<string, unknown> = structuredClone({ ...defaults });
  for (const [key, value] of Object.entries(given)) {
    const fallback = own(filled, key);
    if (value !== undefined) filled[key] = isObject(fallback) && isObject(value) ? fill(fallback, value) : value;
  }
  return filled as T;
}

function mapValues<A, B>(record: Record<string, A>, change: (value: A, name: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value, name)]));
}
