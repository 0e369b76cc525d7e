// The two gateways of the day, each in front of one Mac and one cloud.
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { CLOUD_FALLBACK_DEFAULTS } from "../../src/config/defaults.ts";
import { OWNER_HEADERS, startPeer } from "../contenders.ts";
import type { Contender } from "../drive.ts";
import type { Checkout } from "../support/checkout.ts";
import { CLOUD_MODEL } from "../support/cloud.ts";
import { freePort, KEYS } from "../support/loopback.ts";
import type { Clock } from "../time/clock.ts";
import { leadProcess, nodeOnClock } from "../time/followers.ts";
import { startAgent, startGateway } from "../time/product.ts";

export interface Site {
  macUrl: string;
  models: string[];
  cloudUrl: string;
  clock: Clock;
}

export interface Gateway extends Contender {
  /** Freezes whatever part of it runs on the Mac. */
  pause(paused: boolean): void;
  stop(): Promise<void>;
}

export type StartGateway = (site: Site) => Promise<Gateway>;

/** With the configuration that `npm start` makes. Only OpenRouter's address is set, to that of its stand-in. */
export function hearthgate(checkout: Checkout, folder: string): StartGateway {
  return async ({ macUrl, cloudUrl, clock }) => {
    const cwd = mkdtempSync(join(folder, "day-"));
    const port = await freePort();
    const agent = await startAgent(clock, checkout, ["--upstream", macUrl], port, cwd);
    const servers = (await checkout.findServers({}, [macUrl], () => {})).servers();
    const file = checkout.configFromServers(servers, {
      agent: { base_url: `http://127.0.0.1:${port}/v1` },
      openrouter: true,
    });
    file.providers[CLOUD_FALLBACK_DEFAULTS.provider] = { base_url: cloudUrl };
    const runtime = await startGateway(clock, checkout, {
      config: checkout.resolveConfig(file),
      secrets: { ...KEYS, [CLOUD_FALLBACK_DEFAULTS.api_key_env]: "cloud-key" },
      port: 0,
      dataDir: join(cwd, "state"),
      onLog: (line) => void (line.includes('"internal_error"') && console.error(line)),
    });
    return {
      name: "Hearthgate",
      origin: runtime.url,
      headers: OWNER_HEADERS,
      pause: agent.freeze,
      async stop() {
        await agent.kill();
        await runtime.stop();
      },
    };
  };
}

/** Its chain is the Mac's models, and then the cloud. It has no time limit, so it waits while the Mac sleeps. */
export function portkey(folder: string): StartGateway {
  const target = (custom_host: string, model: string) => ({
    provider: "openai",
    api_key: "key",
    custom_host,
    override_params: { model },
  });
  return async ({ macUrl, models, cloudUrl, clock }) => {
    const { name, origin, child } = await startPeer(folder, nodeOnClock(clock));
    const targets = [...models.map((model) => target(macUrl, model)), target(cloudUrl, CLOUD_MODEL)];
    const headers = { "x-portkey-config": JSON.stringify({ strategy: { mode: "fallback" }, targets }) };
    return { name, origin, headers, pause() {}, stop: leadProcess(clock, child).kill };
  };
}
