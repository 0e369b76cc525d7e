// Runs the gateway's own end-to-end tests again, with each local provider reached over the link.
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

export default defineConfig({
  test: {
    ...base.test,
    include: ["test/{gateway,protocols}/**/*.test.ts", "test/{loops,tool-calls}/gateway.test.ts"],
    // These two expect that no object exists and that no secret is sent, but a linked Mac has both.
    testNamePattern: /^(?!.*(creates no object|^cloud_fallback adds))/,
    env: { ...base.test.env, HEARTHGATE_TEST_LINK: "1" },
  },
});
