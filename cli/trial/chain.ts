// From the results to a chain of tiers.
import { AGENT_DEFAULTS } from "../../local-agent/index.ts";
import { CLOUD_TIER } from "../../src/config/defaults.ts";
import { tierName } from "../discovered-config.ts";
import { json } from "../terminal.ts";
import { type ModelResult, totals } from "./results.ts";
import { TASKS } from "./tasks/index.ts";

/** The guards catch a broken call but not a wrong answer, so even the first tier must be right most of the time. */
export const PASSES_NEEDED = Math.ceil(TASKS.length * 0.75);
const MOST_LINKS = 3;

/** The fastest model that is good enough, and then slower ones that are at least as good. */
export function chooseChain(results: ModelResult[]): ModelResult[] {
  const chain: ModelResult[] = [];
  let best = PASSES_NEEDED;
  for (const result of results.toSorted((a, b) => (totals(a).taskMs ?? 0) - (totals(b).taskMs ?? 0))) {
    const { guarded } = totals(result);
    if (guarded < best) continue;
    if (chain.length < MOST_LINKS) chain.push(result);
    else if (guarded > best) chain[MOST_LINKS - 1] = result;
    best = guarded;
  }
  return chain;
}

/** A whole hearthgate.yaml. Names are written as JSON strings, which YAML reads as they are. */
export function chainYaml(models: string[]): string {
  const tiers: string[] = [];
  for (const model of models) tiers.push(tierName(model, ["auto", CLOUD_TIER, ...tiers]));
  return [
    "providers:",
    `  mac: { type: agent, base_url: "http://127.0.0.1:${AGENT_DEFAULTS.port}/v1" }`,
    "tiers:",
    ...tiers.map((tier, index) => `  ${json(tier)}: { provider: mac, model: ${json(models[index])} }`),
    "reliability:",
    "  escalation:",
    `    chain: [${tiers.map((tier) => json(tier)).join(", ")}]`,
  ].join("\n");
}
