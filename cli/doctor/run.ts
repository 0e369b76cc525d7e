import { join } from "node:path";
import { loadConfig } from "../config-file.ts";
import { readSite, type SiteFlags } from "../deploy/site.ts";
import { LOCAL_URL, originOf } from "../operate/admin-client.ts";
import { readSecrets, SECRETS_FILE, secretsFolder, workerSecrets } from "../secrets.ts";
import { plain } from "../terminal.ts";
import { checkAgent, checkTunnel } from "./agent.ts";
import { checkConfiguration } from "./configuration.ts";
import type { Finding, Findings, Installation } from "./finding.ts";
import { checkLinks } from "./link.ts";
import { checkModels, checkServers } from "./models.ts";
import { checkOpenRouter } from "./openrouter.ts";
import { checkPrices } from "./prices.ts";
import { checkSleep } from "./sleep.ts";
import { checkToolCalls } from "./tool-calls.ts";
import { checkWorker } from "./worker.ts";

interface Options extends SiteFlags {
  config: string;
  url?: string;
}

const MARKS: Record<Finding["level"], string> = { ok: "✓", warning: "!", failure: "✗", skipped: "-" };

export async function doctor(options: Options): Promise<void> {
  const folder = secretsFolder(options.config);
  const [config, secrets] = [loadConfig(options.config), readSecrets(folder)];
  workerSecrets(config, secrets);
  const site = readSite(options);
  const url = originOf(options.url ?? site.gateway ?? secrets.HEARTHGATE_URL ?? LOCAL_URL);
  const installation: Installation = { config, secrets, url, site };
  const sections: Record<string, Findings> = {
    Configuration: checkConfiguration(installation, join(folder, SECRETS_FILE)),
    "Model servers": checkServers(installation),
    "Local agent": checkAgent(installation),
    Sleep: checkSleep(),
    Link: checkLinks(installation),
    Tunnel: checkTunnel(installation),
    Worker: checkWorker(installation),
    OpenRouter: checkOpenRouter(installation),
    Prices: checkPrices(installation),
    "Tool calls": checkToolCalls(installation),
    Models: checkModels(installation),
  };

  const count = { ok: 0, warning: 0, failure: 0, skipped: 0 };
  for (const [title, findings] of Object.entries(sections)) {
    console.log(title);
    for await (const { level, text, fix } of findings) {
      count[level]++;
      console.log(`  ${MARKS[level]} ${plain(text)}${fix ? `\n    Fix: ${plain(fix)}` : ""}`);
    }
  }
  console.log(`\n${count.ok} passed, ${count.failure} failed, ${count.warning} to look at.`);
  if (count.failure > 0) process.exitCode = 1;
}
