import type { Model, ModelServer } from "../local-agent/types.ts";
import { CLOUD_FALLBACK_DEFAULTS, CLOUD_TIER } from "../src/config/defaults.ts";
import type { ConfigFile, FileProvider } from "../src/config/file.ts";

// Each link of the chain may have to be loaded and may use up its retries before the next is asked.
const LOCAL_LINKS = 4;
const CLOUD_LINKS = 2;
const BYTES_PER_PARAMETER = 0.6;

/**
 * A configuration with a tier for each chat model, named after it, and then OpenRouter. `agent` says how the gateway
 * reaches the local agent.
 */
export function configFromServers(
  servers: ModelServer[],
  { agent, openrouter }: { agent: FileProvider; openrouter: boolean },
): ConfigFile {
  const models = chatModels(servers);
  const file: ConfigFile = { providers: { mac: { type: "agent", ...agent } }, tiers: {} };
  const local: string[] = [];
  const cloud: string[] = [];
  const withoutTools: string[] = [];
  for (const model of models) {
    const name = tierName(model.id, ["auto", CLOUD_TIER, ...local, ...cloud]);
    file.tiers[name] = { provider: model.cloud ? "mac-cloud" : "mac", model: model.id };
    (model.cloud ? cloud : local).push(name);
    if (model.supports?.tools === false) withoutTools.push(name);
  }
  if (cloud.length > 0) file.providers["mac-cloud"] = { type: "agent", ...agent, cloud: true };

  // A model that cannot call tools keeps its tier, to be asked for by name. It is in the chain only if none can.
  const capable = (names: string[]) => names.filter((name) => !withoutTools.includes(name));
  const localLinks = capable(local).length > 0 ? capable(local) : local;
  const chain = [...spread(localLinks, LOCAL_LINKS), ...capable(cloud).slice(0, CLOUD_LINKS)];
  const fallback = openrouter ? { cloud_fallback: { ...CLOUD_FALLBACK_DEFAULTS } } : {};
  return { ...file, reliability: { escalation: { ...(chain.length > 0 && { chain }), ...fallback } } };
}

/** In the order to try them: local ones from small to large, then those that may be cloud-backed. */
export function chatModels(servers: ModelServer[]): Model[] {
  const all = servers.flatMap(({ models }) => models);
  // The agent sends a name to the first server that has it. LiteLLM also lists patterns, such as openai/*.
  const reachable = all.filter(({ id }, index) => all.findIndex((model) => model.id === id) === index);
  return reachable
    .filter(({ id, type }) => type === "chat" && !id.includes("*"))
    .sort((a, b) => Number(a.cloud ?? false) - Number(b.cloud ?? false) || bySize(a, b));
}

/** Models of unknown size keep their server's order, after the others. */
function bySize(a: Model, b: Model): number {
  return parameters(a) - parameters(b);
}

/** From the name where it tells (qwen3:30b-a3b, mixtral:8x7b, gemma3:270m), else from the size of the weights. */
function parameters({ id, sizeBytes }: Model): number {
  const [, experts = 1, count, unit = ""] =
    /(?<![a-z\d.])e?(?:(\d+)x)?(\d+(?:\.\d+)?)([bm])(?![a-z\d])/i.exec(id) ?? [];
  if (count) return Number(experts) * Number(count) * (unit.toLowerCase() === "b" ? 1e9 : 1e6);
  return sizeBytes ? sizeBytes / BYTES_PER_PARAMETER : Number.MAX_VALUE;
}

export function tierName(id: string, taken: string[]): string {
  const short = id.startsWith("/") ? id.slice(id.lastIndexOf("/")) : id;
  const base = short.replace(/[^\w.:/@+-]+/g, "-").replace(/^[^a-z\d]+/i, "") || "model";
  let name = base;
  for (let count = 2; taken.includes(name); count++) name = `${base}-${count}`;
  return name;
}

/** At most `count` of the names, evenly spaced, with the first and the last. */
function spread(names: string[], count: number): string[] {
  const kept = Array.from({ length: count }, (_, link) => Math.round((link * (names.length - 1)) / (count - 1)));
  return names.filter((_, index) => kept.includes(index));
}
