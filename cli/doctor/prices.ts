import { assumedPrices } from "../../src/upstream/assumed-prices.ts";
import { type Finding, type Installation, ok, warning } from "./finding.ts";

export async function* checkPrices({ config, secrets }: Installation): AsyncIterable<Finding> {
  const assumed = await assumedPrices(config, secrets);
  for (const text of assumed) yield warning(text, "Give the tier its `usd_per_million`, and run `hearthgate deploy`.");
  if (assumed.length === 0) yield ok("No price is assumed.");
}
