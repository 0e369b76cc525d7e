import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { SlowFirst } from "./test/support/slow-first.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**", "test/agents/**", "test/servers/**"],
    globalSetup: ["test/support/build-package.ts"],
    // A worker keeps its modules and its workerd from one file to the next, so a test must undo what it changes.
    isolate: false,
    unstubEnvs: true,
    // Many tests wait on timers, so there are more workers than a small machine has cores.
    maxWorkers: Math.max(4, availableParallelism()),
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    env: { CLOUDFLARE_CF_FETCH_ENABLED: "false", WRANGLER_SEND_METRICS: "false" },
  },
});
