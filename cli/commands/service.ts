import { existsSync } from "node:fs";
import type { Command } from "commander";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE, loadConfig } from "../config-file.ts";
import { readSite, type SiteFlags, saveSite } from "../deploy/site.ts";
import { agentPortOption, collect, upstreamOption } from "../flags.ts";
import { dryHost, realHost } from "../host/host.ts";
import { readSecrets } from "../secrets.ts";
import { linkTarget } from "../service/agent-command.ts";
import { installService, uninstallService, wantedJobs } from "../service/install.ts";
import { JOBS, logPath, plistPath } from "../service/jobs.ts";
import { describeJob, jobState, requireLaunchd } from "../service/launchd.ts";
import { plain } from "../terminal.ts";

interface Options extends SiteFlags {
  dryRun?: boolean;
}

export function register(program: Command): void {
  const service = program.command("service").description("Keep the agent, and any tunnel, running under launchd");
  service
    .command("install")
    .description("Install or replace the jobs, with this folder's secrets and its link or tunnel")
    .option("--gateway <url>", "the gateway to dial (default: the one deployed from here, if it has a link)")
    .option("--provider <name>", "the provider that this Mac is, where several Macs link; repeatable", collect)
    .option("--keep-awake", "keep the Mac awake on mains power")
    .option("--no-keep-awake", "let the Mac sleep")
    .addOption(agentPortOption())
    .addOption(upstreamOption())
    .option("--dry-run", "print each command and file, and change nothing")
    .action(install);
  service.command("uninstall").description("Stop the jobs, and remove their files").action(uninstall);
  service.command("status").description("Show whether the jobs are running").action(status);
}

async function install(options: Options): Promise<void> {
  if (!options.dryRun) requireLaunchd();
  const host = options.dryRun ? dryHost : realHost;
  const site = readSite(options);
  if (site.tunnel && !site.tunnel.hostname && site.port !== readSite().port) {
    throw new CliError(`The Workers VPC service names the agent's port. Run \`hearthgate setup --port ${site.port}\`.`);
  }
  const secrets = readSecrets();
  const needsConfig = !site.gateway && (site.providers || !site.tunnel);
  const config = needsConfig && existsSync(CONFIG_FILE) ? loadConfig() : undefined;
  const link = linkTarget(site, config, secrets.HEARTHGATE_URL);
  const unlinked = options.provider?.find((name) => !link?.providers.includes(name));
  if (unlinked) throw new CliError(`${CONFIG_FILE} has no provider "${plain(unlinked)}" with \`link: true\`.`);
  await installService(host, site, secrets, link);
  saveSite(host, site);
}

async function uninstall(): Promise<void> {
  requireLaunchd();
  await uninstallService(realHost);
  console.log("The jobs and their copies of the secrets are gone. The Worker and any tunnel are still on Cloudflare.");
}

async function status(): Promise<void> {
  requireLaunchd();
  for (const job of JOBS) {
    const state = await jobState(job);
    const installed = Boolean(state) || existsSync(plistPath(job));
    const log = state?.pid ? `; log: ${logPath(job)}` : "";
    console.log(`${job.padEnd(6)}  ${installed ? describeJob(job, state) + log : "not installed"}`);
    const wanted = installed || wantedJobs(readSite()).includes(job);
    if (wanted && !state?.pid) process.exitCode = 1;
  }
  if (process.exitCode) console.log("`hearthgate service install` starts what is not running.");
}
