import { realpathSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { addressesToWatch } from "../../local-agent/addresses.ts";
import { packageFile } from "../assets.ts";
import { CliError } from "../cli-error.ts";
import type { Site, Tunnel } from "../deploy/site.ts";
import { withVar } from "../dev-vars.ts";
import {
  cloudflared,
  runArguments,
  secretPath,
  settingsPath,
  TUNNEL_FOLDER,
  writeTunnelSettings,
} from "../host/cloudflared.ts";
import { type Host, withoutValues } from "../host/host.ts";
import { KEEP_AWAKE } from "../host/power.ts";
import { findProgram } from "../host/programs.ts";
import { agentVariables } from "../local-agent.ts";
import { SECRETS_FILE, type Secrets } from "../secrets.ts";
import { requireFreePort } from "../start/claims.ts";
import { readTextFile, type TextFile } from "../text-file.ts";
import { agentArguments, type LinkTarget } from "./agent-command.ts";
import { JOBS, type LaunchdJob, plistOf, plistPath, SERVICE_FOLDER } from "./jobs.ts";
import { load, requireRunning, unload } from "./launchd.ts";

const AGENT_SECRETS = join(SERVICE_FOLDER, SECRETS_FILE);
const TUNNEL_SECRETS = [{ hostname: "any" }, {}].map((tunnel) => secretPath(SERVICE_FOLDER, tunnel));
const FILES: Record<LaunchdJob, string[]> = {
  agent: [AGENT_SECRETS],
  tunnel: [settingsPath(SERVICE_FOLDER), ...TUNNEL_SECRETS],
  awake: [],
};
const GUARDED_FOLDERS = ["Documents", "Desktop", "Downloads", "Library/Mobile Documents"];

/** Installs or replaces the agent's job, and those for the tunnel and for keeping awake where the site has them. */
export async function installService(host: Host, site: Site, secrets: Secrets, link?: LinkTarget): Promise<void> {
  // Whatever can be refused is refused before a running job is stopped.
  if (!secrets.HEARTHGATE_AGENT_SECRET) {
    throw new CliError("HEARTHGATE_AGENT_SECRET is not set. Run this in the folder where you ran `hearthgate setup`.");
  }
  try {
    addressesToWatch(site.upstreams, secrets);
  } catch (error) {
    throw new CliError((error as Error).message);
  }
  const installTunnel = site.tunnel && prepareTunnel(host, site.tunnel, site.port);

  await installAgent(host, site, agentVariables(secrets), link);
  if (installTunnel) await installTunnel();
  else if (link) await removeJob(host, "tunnel");
  else console.log("  This folder has neither the link nor a tunnel, so the agent only listens on this machine.");
  await removeJob(host, "awake");
  if (site.keepAwake) await start(host, "awake", KEEP_AWAKE);

  for (const warning of placeWarnings(packageFile(""))) console.log(`  Note: ${warning}`);
  if (host.dryRun) return;
  const jobs = wantedJobs(site);
  await requireRunning(jobs);
  for (const job of jobs) console.log(`  The ${job} job is running, and starts at each login.`);
}

export function wantedJobs({ tunnel, keepAwake }: Site): LaunchdJob[] {
  return JOBS.filter((job) => ({ agent: true, tunnel, awake: keepAwake })[job]);
}

export async function uninstallService(host: Host): Promise<void> {
  for (const job of JOBS) await removeJob(host, job);
}

async function removeJob(host: Host, job: LaunchdJob): Promise<void> {
  await unload(host, job);
  for (const path of [plistPath(job), ...FILES[job]]) host.remove(path);
}

async function installAgent(host: Host, site: Site, variables: Secrets, link?: LinkTarget): Promise<void> {
  const empty: TextFile = { text: "", encoding: "utf8" };
  const { text } = Object.entries(variables).reduce((file, entry) => withVar(file, AGENT_SECRETS, ...entry), empty);
  host.write(AGENT_SECRETS, text, { mode: 0o600, shown: withoutValues(Object.keys(variables)) });
  await unload(host, "agent");
  if (!host.dryRun) await requireFreePort(site.port);
  await start(host, "agent", [nodePath(), packageFile("bin/hearthgate.js"), ...agentArguments(site, link)]);
}

function prepareTunnel(host: Host, tunnel: Tunnel, port: number): () => Promise<void> {
  const { command } = cloudflared(host);
  const source = secretPath(TUNNEL_FOLDER, tunnel);
  const secret = readTextFile(source)?.text;
  if (!secret && !host.dryRun) throw new CliError(`${source} is missing. Run \`hearthgate setup\` to fetch it again.`);
  return async () => {
    await removeJob(host, "tunnel");
    host.write(secretPath(SERVICE_FOLDER, tunnel), secret ?? "", { mode: 0o600, shown: `(a copy of ${source})` });
    writeTunnelSettings(host, SERVICE_FOLDER, tunnel, port);
    await start(host, "tunnel", [...command, ...runArguments(SERVICE_FOLDER, tunnel)]);
  };
}

async function start(host: Host, job: LaunchdJob, command: string[]): Promise<void> {
  host.write(plistPath(job), plistOf(job, command));
  await load(host, job);
}

/** Homebrew's link to Node outlasts an upgrade; the versioned path behind it does not. */
function nodePath(): string {
  const linked = findProgram("node");
  return linked && realpathSync(linked) === process.execPath ? linked : process.execPath;
}

/** Why launchd may be unable to run Hearthgate from where it is installed. */
function placeWarnings(root: string): string[] {
  const guarded = GUARDED_FOLDERS.find((folder) => root.startsWith(join(homedir(), folder, "/")));
  return [
    guarded && `macOS may keep a launchd job out of ~/${guarded}. If the agent does not start, move ${root}.`,
    root.includes("/_npx/") && "Hearthgate is in npx's cache, which npm may empty. Install it, and run this again.",
  ].filter((warning) => typeof warning === "string");
}
