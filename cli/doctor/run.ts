import { join } from "node:path";
import { isLoopback } from "../../src/config/base-url.ts";
import { CliError } from "../cli-error.ts";
import { loadConfig } from "../config-file.ts";
import { readSite, type SiteFlags } from "../deploy/site.ts";
import { readSecrets, SECRETS_FILE, secretsFolder, workerSecrets } from "../secrets.ts";
import { plain } from "../terminal.ts";
import { checkAgent, checkTunnel } from "./agent.ts";
import { checkConfiguration } from "./configuration.ts";
import type { Finding, Findings, Patient } from "./finding.ts";
import { checkModels, checkServers } from "./models.ts";
import { checkOpenRouter } from "./openrouter.ts";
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
  const url = gatewayOrigin(options.url ?? secrets.HEARTHGATE_URL ?? "http://127.0.0.1:8787");
  const patient: Patient = { config, secrets, url, site: readSite(options) };
  const sections: Record<string, Findings> = {
    Configuration: checkConfiguration(patient, join(folder, SECRETS_FILE)),
    "Model servers": checkServers(patient),
    "Local agent": checkAgent(patient),
    Tunnel: checkTunnel(patient),
    Worker: checkWorker(patient),
    OpenRouter: checkOpenRouter(patient),
    "Tool calls": checkToolCalls(patient),
    Models: checkModels(patient),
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

function gatewayOrigin(address: string): string {
  const url = URL.parse(address.includes("://") ? address : `https://${address}`);
  if (url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url.href))) return url.origin;
  throw new CliError("Give the gateway's address as https://HOST, or as http://127.0.0.1:PORT.");
}
