// npm run eval -- DATA_DIR [SECTION...]: sends public data through the real bundle, and fails on a shortfall.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { own } from "../src/shared/json.ts";
import { agentRuns } from "./agent-runs.ts";
import { chatReplies } from "./chat-replies.ts";
import { faults } from "./faults.ts";
import type { Figure } from "./harness.ts";
import { realOutputs } from "./real-outputs.ts";
import { realRuns } from "./real-runs.ts";
import { responses } from "./responses.ts";
import { schemaSuite } from "./schema-suite.ts";
import { validCalls } from "./valid-calls.ts";

const SECTIONS: Record<string, (dataDir: string) => Promise<Figure[]>> = {
  "valid-calls": validCalls,
  "schema-suite": schemaSuite,
  "chat-replies": chatReplies,
  responses,
  faults,
  "real-outputs": realOutputs,
  "agent-runs": agentRuns,
  "real-runs": realRuns,
};

const MISSES_SHOWN = 5;

/** Prints a figure, and tells whether it is within its bounds. */
function report({ name, value, of, atLeast, atMost, misses = [] }: Figure): boolean {
  const met = of !== 0 && value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  const bound = atLeast !== undefined ? ` (at least ${atLeast})` : atMost !== undefined ? ` (at most ${atMost})` : "";
  console.log(`  ${met ? "ok   " : "SHORT"} ${name}: ${value}${of === undefined ? "" : ` of ${of}`}${bound}`);
  for (const miss of misses.slice(0, MISSES_SHOWN)) console.log(`          ${miss}`);
  if (misses.length > MISSES_SHOWN) console.log(`          and ${misses.length - MISSES_SHOWN} more`);
  return met;
}

const [dataDir, ...chosen] = process.argv.slice(2);
if (!dataDir || !existsSync(dataDir) || chosen.some((name) => !own(SECTIONS, name))) {
  console.error(`Usage: npm run eval -- DATA_DIR [SECTION...]\nSections: ${Object.keys(SECTIONS).join(", ")}`);
  process.exit(2);
}
for (const [name, measure] of Object.entries(SECTIONS)) {
  if (chosen.length && !chosen.includes(name)) continue;
  console.log(name);
  for (const figure of await measure(resolve(dataDir))) if (!report(figure)) process.exitCode = 1;
}
