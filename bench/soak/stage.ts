// The gateway and the local agent, each of which can be killed and started again on its own port and state.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../cli/assets.ts";
import { startRuntime } from "../../cli/runtime.ts";
import { bundleWorker } from "../../scripts/bundle.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { INSTRUMENTS } from "../support/instruments.ts";
import { freePort, KEYS, serveFrom } from "../support/loopback.ts";

type Mode = "live" | "buffered";

/** A day's turns pass in minutes, so the waits are shortened to match. The guards keep their defaults. */
function configFor(agentPort: number, cloudUrl: string, mode: Mode) {
  const keys = [1, 2].map((n) => ({ label: `key${n}`, key_env: `CLOUD_KEY_${n}` }));
  const local = (model: string) => ({ provider: "mac", model });
  return resolveConfig({
    providers: {
      mac: { type: "agent", base_url: `http://127.0.0.1:${agentPort}/v1`, max_concurrency: 32 },
      cloud: { type: "openai", base_url: cloudUrl, cloud: true, keys },
    },
    tiers: { fast: local("small"), standard: local("large"), premium: { provider: "cloud", model: "paid" } },
    reliability: {
      streaming: { mode },
      timeouts: { first_token_seconds: 3, idle_seconds: 3 },
      retry: { initial_delay_seconds: 0.02 },
      circuit_breaker: { cooldown_seconds: 0.5, health_probe_seconds: 0.25, probe_concurrency: 4 },
      token_budget: { policy: "hard_stop", per_hour: 100_000_000, cloud_usd_per_day: 1000 },
    },
  });
}

export async function buildStage(modelsUrl: string) {
  const folder = mkdtempSync(join(tmpdir(), "hearthgate-soak-"));
  const [agentPort, port] = [await freePort(), await freePort()];
  const bundle = (await bundleWorker()) + INSTRUMENTS;
  const crashes: string[] = [];
  const agentArgs = [packageFile("cli/main.ts"), "agent", "--port", String(agentPort), "--upstream", modelsUrl];
  const startAgent = () => serveFrom(agentArgs, agentPort, folder);
  const startGateway = (mode: Mode) =>
    startRuntime({
      bundle,
      config: configFor(agentPort, modelsUrl, mode),
      secrets: { ...KEYS, CLOUD_KEY_1: "cloud-key-1", CLOUD_KEY_2: "cloud-key-2" },
      port,
      dataDir: join(folder, "state"),
      inspect: true,
      onLog: (line) => void (line.startsWith('{"type":"internal_error"') && crashes.push(line)),
    });
  let agent = await startAgent();
  let gateway = await startGateway("buffered");
  const killAgent = () => agent.kill("SIGKILL") && once(agent, "exit");
  return {
    origin: gateway.url,
    crashes,
    gateway: () => gateway,
    killAgent,
    async startAgent() {
      agent = await startAgent();
    },
    /** Miniflare stops workerd with SIGKILL. */
    killGateway: () => gateway.stop(),
    async startGateway(mode: Mode) {
      gateway = await startGateway(mode);
    },
    async strike() {
      await Promise.all([killAgent(), gateway.stop()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Stage = Awaited<ReturnType<typeof buildStage>>;
