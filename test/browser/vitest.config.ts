import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

export default defineConfig(({ mode }) => ({
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: {
    ...base.test,
    include: [mode === "screenshot" ? "test/browser/screenshot.ts" : "test/browser/**/*.test.ts"],
    exclude: [],
    // Each file opens and closes its own browser.
    isolate: true,
    fileParallelism: false,
    expect: { poll: { timeout: 20_000 } },
  },
}));
