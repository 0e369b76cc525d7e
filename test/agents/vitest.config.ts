import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

// `--mode slow` runs the long proofs in place of the short tasks.
export default defineConfig(({ mode }) => ({
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: {
    ...base.test,
    include: [mode === "slow" ? "test/agents/slow/*.test.ts" : "test/agents/*.test.ts"],
    exclude: [],
    globalSetup: [...base.test.globalSetup, "test/agents/support/install.ts"],
    testTimeout: mode === "slow" ? 60 * 60_000 : 4 * 60_000,
  },
}));
