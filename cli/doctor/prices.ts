import { assumedPrices } from "../assumed-prices.ts";
import { type Finding, type Installation, ok, warning } from "./finding.ts";
import { refresh } from "./worker.ts";

export async function* checkPrices({ config, secrets, url }: Installation): AsyncIterable<Finding> {
  const assumed = await assumedPrices(config, secrets);
  for (const text of assumed) yield warning(text, `Write the real price in the configuration. ${refresh(url)}`);
  if (assumed.length === 0) yield ok("No price is assumed.");
}
