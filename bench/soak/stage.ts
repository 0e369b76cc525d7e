// The gateway and the local agent, each of which can be killed and started again on its own port and state.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../cli/assets.ts";
import { WORKER_NAME } from "../../cli/worker.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import type { AgentModelList } from "../../src/shared/agent-protocol.ts";
import { loadCheckout } from "../support/checkout.ts";
import { CLOUD_MODEL } from "../support/cloud.ts";
import { INSTRUMENTS } from "../support/instruments.ts";
import { freePort, KEYS } from "../support/loopback.ts";
import type { Clock } from "../time/clock.ts";
import { startAgent, startGateway } from "../time/product.ts";
import type { Models } from "./models.ts";

type Mode = "live" | "buffered";

/** Slots, time limits, cooldowns and guards keep their defaults. The budgets are hard, and too large to be reached. */
function configFor(mac: { link: true } | { base_url: string }, cloudUrl: string, mode: Mode) {
  const keys = [1, 2].map((n) => ({ label: `key${n}`, key_env: `CLOUD_KEY_${n}` }));
  const local = (model: string) => ({ provider: "mac", model });
  return resolveConfig({
    providers: { mac: { type: "agent", ...mac }, openrouter: { base_url: cloudUrl, keys } },
    tiers: { fast: local("small"), standard: local("large"), premium: { provider: "openrouter", model: CLOUD_MODEL } },
    reliability: {
      streaming: { mode },
      token_budget: { policy: "hard_stop", per_hour: 100_000_000, cloud_usd_per_day: 1000 },
    },
  });
}

export async function buildStage(clock: Clock, models: Models, link: boolean) {
  const folder = mkdtempSync(join(tmpdir(), "hearthgate-soak-"));
  const [agentPort, port] = [await freePort(), await freePort()];
  const [agentUrl, origin] = [`http://127.0.0.1:${agentPort}/v1`, `http://127.0.0.1:${port}`];
  const checkout = await loadCheckout(packageFile(""));
  const crashes: string[] = [];
  const flags = [...models.urls.flatMap((url) => ["--upstream", url]), ...(link ? ["--gateway", origin] : [])];
  const newAgent = () => startAgent(clock, checkout, flags, agentPort, folder);
  const newGateway = (mode: Mode) =>
    startGateway(
      clock,
      checkout,
      {
        config: configFor(link ? { link } : { base_url: agentUrl }, models.cloudUrl, mode),
        secrets: { ...KEYS, CLOUD_KEY_1: "cloud-key-1", CLOUD_KEY_2: "cloud-key-2" },
        port,
        dataDir: join(folder, "state"),
        inspect: true,
        onLog: (line) => void (line.startsWith('{"type":"internal_error"') && crashes.push(line)),
      },
      INSTRUMENTS,
    );
  let gateway = await newGateway("buffered");
  let agent = await newAgent();
  return {
    origin,
    link,
    crashes,
    gateway: () => gateway,
    killAgent: () => clock.hold(agent.kill()),
    freezeAgent: (frozen: boolean) => agent.freeze(frozen),
    async startAgent() {
      agent = await newAgent();
    },
    /** The requests that are running or waiting in the agent. */
    async agentJobs(): Promise<number> {
      const headers = { authorization: `Bearer ${KEYS.HEARTHGATE_AGENT_SECRET}` };
      const { queue } = (await (await fetch(`${agentUrl}/models`, { headers })).json()) as AgentModelList;
      return queue ? queue.running + queue.waiting : Number.NaN;
    },
    /** Miniflare stops workerd with SIGKILL. */
    killGateway: () => clock.hold(gateway.stop()),
    async startGateway(mode: Mode) {
      gateway = await newGateway(mode);
    },
    evictLink: (webSockets: "hibernate" | "close") =>
      gateway.miniflare.unsafeEvictDurableObject(WORKER_NAME, "Link", { name: "mac", webSockets }),
    async close() {
      await Promise.all([agent.kill(), gateway.stop()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Stage = Awaited<ReturnType<typeof buildStage>>;
