import { join } from "node:path";
import { measureRuns } from "./agent-runs.ts";
import type { Figure } from "./harness.ts";

/** Codex waiting for its commands, and 8B models with and without loops. */
export function realRuns(dataDir: string): Promise<Figure[]> {
  return measureRuns(join(dataDir, "real-runs.jsonl"), { loopsCaught: 1, healthyStopped: 0 });
}
