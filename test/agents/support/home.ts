import { expect, onTestFinished } from "vitest";
import { packageFile } from "../../../cli/assets.ts";
import { GATEWAY_SECRETS } from "../../../cli/secrets.ts";
import { startMlx, startOllama } from "../../stand-ins/index.ts";
import { run, started } from "../../start/support.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { coder } from "./task.ts";

/**
 * `npm start` with no configuration. It finds a stand-in Ollama, and a scripted model that it takes for LiteLLM's and
 * so counts as the cloud.
 */
export async function startHome(ollamaOptions) {
  const ollama = await startOllama({ script: coder, ...ollamaOptions });
  const cloud = await startMlx({ models: ["cloud"], script: coder, speedUp: Infinity });
  onTestFinished(ollama.stop);
  onTestFinished(cloud.stop);
  const env = {
    ...Object.fromEntries(GATEWAY_SECRETS.map((name) => [name, `test-${name}`])),
    HOME: scratchFolder(),
    HEARTHGATE_DISCOVER: `${ollama.url} litellm=${cloud.url}`,
    CLOUDFLARE_CF_FETCH_ENABLED: "false",
    npm_config_update_notifier: "false",
  };
  const flags = ["--port", "0", "--data", scratchFolder()];
  const gateway = await started(run("npm", ["start", "--", ...flags], { cwd: packageFile("."), env }));
  const admin = async (path) => (await gateway.send(`/admin${path}`, undefined, env.HEARTHGATE_ADMIN_KEY)).json();

  // Few cloud calls prove nothing unless the cloud is in the chain, and answers.
  expect(gateway.output).toMatch(/^ +cloud +cloud$/m);
  expect((await gateway.chat("cloud")).status).toBe(200);
  return { ollama, gateway, admin, cloudCalls: () => cloud.books.generations.slice(1).map(({ shown }) => shown) };
}
