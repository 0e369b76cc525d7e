import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { resolveConfig } from "../../src/config/resolve.ts";
import type { Config } from "../../src/config/types.ts";
import { workerBundle } from "../assets.ts";
import { errorCode } from "../cli-error.ts";
import { commandLine } from "../host/programs.ts";
import { ensureSecrets, type GatewaySecrets, secretsFolder, workerSecrets } from "../secrets.ts";
import { takeOverStopSignals } from "../stop-signals.ts";
import { plain } from "../terminal.ts";
import { banner } from "./banner.ts";
import { claimData, portTaken, requireFreeData, requireFreePort } from "./claims.ts";
import { guardWorkerd } from "./workerd-guard.ts";

export interface StartOptions {
  config?: string;
  port: number;
  data: string;
}

interface StartPlan {
  config: Config;
  demo: boolean;
  notes: string[];
}

// The objects write their state half a second after it changes.
const LAST_WRITE_MS = 700;

export async function start({ config: path, port, data }: StartOptions): Promise<void> {
  await requireFreePort(port);
  // The bundler is another process, so it works while this one loads Miniflare.
  const bundling = workerBundle();
  bundling.catch(() => {});
  const given = path === undefined ? undefined : await planFromFile(path);
  await requireFreeData(data);
  const secrets = await ensureSecrets(secretsFolder(path));
  const plan = given ?? (await planFromDiscovery(secrets));
  const { startRuntime } = await import("../runtime.ts");

  const workerdEnded = guardWorkerd();
  const runtime = await startRuntime({
    bundle: await bundling,
    config: plan.config,
    secrets: workerSecrets(plan.config, secrets),
    port,
    dataDir: resolve(data),
    // The relay is one more hop, so it is used only where a client that has gone could cost money.
    relay: Object.values(plan.config.providers).some(({ cloud, enabled }) => cloud && enabled),
    onLog: console.log,
  }).catch((error: unknown) => {
    throw ["ERR_ADDRESS_IN_USE", "EADDRINUSE"].includes(errorCode(error) ?? "") ? portTaken(port) : error;
  });
  claimData(data, Number(new URL(runtime.url).port));
  const stopping = new Promise(takeOverStopSignals);
  // A reader of the log that has gone, as after `npm start | head`, is no reason to crash.
  process.stdout.on("error", () => {});
  const notes = [...plan.notes, ...linkNotes(plan.config, runtime.url)];
  console.log(banner({ ...plan, notes, url: runtime.url, secrets }));
  // Not awaited, since it may ask OpenRouter.
  void printAssumedPrices(plan.config, secrets);

  await stopping;
  await Promise.race([sleep(LAST_WRITE_MS), workerdEnded]);
  await runtime.stop();
  process.exit();
}

function linkNotes({ providers }: Config, url: string): string[] {
  const linked = Object.values(providers).filter(({ link }) => link);
  return linked.map(({ name }) => {
    const command = ["hearthgate", "agent", "--gateway", url, ...(linked.length > 1 ? ["--provider", name] : [])];
    return plain(`${name} uses the link. On its Mac, run \`${commandLine(command)}\`.`);
  });
}

async function printAssumedPrices(config: Config, secrets: GatewaySecrets): Promise<void> {
  const { assumedPrices } = await import("../assumed-prices.ts");
  for (const warning of await assumedPrices(config, secrets)) console.log(plain(warning));
}

async function planFromFile(path: string): Promise<StartPlan> {
  const { loadConfig } = await import("../config-file.ts");
  const config = loadConfig(path);
  const notes: string[] = [];
  for (const [name, provider] of Object.entries(config.providers)) {
    if (!provider.binding) continue;
    notes.push(`A Workers VPC binding exists only once deployed. Here, ${name} is reached at ${provider.base_url}.`);
    delete provider.binding;
  }
  return { config, demo: false, notes };
}

async function planFromDiscovery(secrets: GatewaySecrets): Promise<StartPlan> {
  const { findModels } = await import("./models.ts");
  const { file, demo } = await findModels(secrets);
  const notes = [
    file.providers["mac-cloud"] &&
      "Models that may be cloud-backed, such as LiteLLM's, count as cloud. A configuration file can say otherwise.",
    existsSync("hearthgate.yaml") && "hearthgate.yaml is not in use. To use it, add --config hearthgate.yaml.",
  ];
  return { config: resolveConfig(file), demo, notes: notes.filter((note) => typeof note === "string") };
}
