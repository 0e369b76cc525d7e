import { setTimeout as sleep } from "node:timers/promises";
import { CLOUD_FALLBACK_DEFAULTS } from "../../src/config/defaults.ts";
import type { ConfigFile } from "../../src/config/file.ts";
import { MINUTE, SECOND } from "../../src/shared/time.ts";
import { DEMO_TIER, placeholderModel, serveModel } from "../demo/model.ts";
import { chatModels, configFromServers } from "../discovered-config.ts";
import { startLocalAgent } from "../local-agent.ts";
import type { GatewaySecrets } from "../secrets.ts";

const LONGEST_WAIT_MS = 5 * MINUTE;

export interface Models {
  file: ConfigFile;
  /** No chat model was found, and the demo model stands in. */
  demo: boolean;
}

/** Starts the local agent, or the demo model if the agent finds no other. Either lasts as long as the process. */
export async function findModels(secrets: GatewaySecrets): Promise<Models> {
  // Any free port, so that it can run beside `hearthgate agent` and other gateways.
  const agent = await startLocalAgent(secrets, { port: 0, log: console.log });
  // llama.cpp lists its model only once it has loaded it.
  for (const end = Date.now() + LONGEST_WAIT_MS; agent.isLoading() && Date.now() < end; ) await sleep(SECOND / 4);
  const servers = agent.servers();
  const openrouter = Boolean(secrets[CLOUD_FALLBACK_DEFAULTS.api_key_env]);
  const file = configFromServers(servers, { agent: { base_url: `${agent.url}/v1` }, openrouter });
  if (chatModels(servers).length > 0) return { file, demo: false };

  await agent.stop();
  const { url } = await serveModel(placeholderModel);
  file.providers = { demo: { type: "openai", base_url: url } };
  file.tiers = { [DEMO_TIER]: { provider: "demo", model: DEMO_TIER } };
  return { file, demo: true };
}
