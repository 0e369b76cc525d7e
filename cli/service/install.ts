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
import { findProgram } from "../host/programs.ts";
import { agentVariables } from "../local-agent.ts";
import { SECRETS_FILE, type Secrets } from "../secrets.ts";
import { requireFreePort } from "../start/claims.ts";
import { readTextFile, type TextFile } from "../text-file.ts";
import { JOBS, type Job, plistOf, plistPath, SERVICE_FOLDER } from "./jobs.ts";
import { load, unload } from "./launchd.ts";

const AGENT_SECRETS = join(SERVICE_FOLDER, SECRETS_FILE);
const TUNNEL_SECRETS = [{ hostname: "any" }, {}].map((tunnel) => secretPath(SERVICE_FOLDER, tunnel));
const GUARDED_FOLDERS = ["Documents", "Desktop", "Downloads", "Library/Mobile Documents"];

/** Installs or replaces the agent's job, and the tunnel's where the site has one. */
export async function installService(host: Host, site: Site, secrets: Secrets): Promise<void> {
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

  await installAgent(host, site, agentVariables(secrets));
  if (installTunnel) await installTunnel();
  else console.log("  No tunnel was set up in this folder, so only the agent was installed.");
  for (const warning of placeWarnings(packageFile(""))) console.log(`  Note: ${warning}`);
}

export async function uninstallService(host: Host): Promise<void> {
  for (const job of JOBS) {
    await unload(host, job);
    host.remove(plistPath(job));
  }
  for (const path of [AGENT_SECRETS, settingsPath(SERVICE_FOLDER), ...TUNNEL_SECRETS]) host.remove(path);
}

async function installAgent(host: Host, { port, upstreams = [] }: Site, variables: Secrets): Promise<void> {
  const empty: TextFile = { text: "", encoding: "utf8" };
  const { text } = Object.entries(variables).reduce((file, entry) => withVar(file, AGENT_SECRETS, ...entry), empty);
  host.write(AGENT_SECRETS, text, { mode: 0o600, shown: withoutValues(Object.keys(variables)) });
  const flags = ["--port", String(port), ...upstreams.flatMap((url) => ["--upstream", url])];
  await unload(host, "agent");
  if (!host.dryRun) await requireFreePort(port);
  await start(host, "agent", [nodePath(), packageFile("bin/hearthgate.js"), "agent", ...flags]);
}

function prepareTunnel(host: Host, tunnel: Tunnel, port: number): () => Promise<void> {
  const { command } = cloudflared(host);
  const source = secretPath(TUNNEL_FOLDER, tunnel);
  const secret = readTextFile(source)?.text;
  if (!secret && !host.dryRun) throw new CliError(`${source} is missing. Run \`hearthgate setup\` to fetch it again.`);
  return async () => {
    await unload(host, "tunnel");
    for (const path of TUNNEL_SECRETS) host.remove(path);
    host.write(secretPath(SERVICE_FOLDER, tunnel), secret ?? "", { mode: 0o600, shown: `(a copy of ${source})` });
    writeTunnelSettings(host, SERVICE_FOLDER, tunnel, port);
    await start(host, "tunnel", [...command, ...runArguments(SERVICE_FOLDER, tunnel)]);
  };
}

async function start(host: Host, job: Job, command: string[]): Promise<void> {
  host.write(plistPath(job), plistOf(job, command));
  await load(host, job);
  if (!host.dryRun) console.log(`  The ${job} is running, and starts at each login.`);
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
