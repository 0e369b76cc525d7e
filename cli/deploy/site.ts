// What `setup` and `deploy` remember of this folder's deployment. It holds no secret.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { AGENT_DEFAULTS } from "../../local-agent/index.ts";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import type { Host } from "../host/host.ts";
import { readTextFile } from "../text-file.ts";
import { WORKER_NAME } from "../worker.ts";

export const STATE_FOLDER = ".hearthgate";
const SITE_FILE = join(STATE_FOLDER, "site.json");

export interface Tunnel {
  id: string;
  /** Absent where the Worker comes in through Workers VPC. */
  hostname?: string;
}

export interface Site {
  /** The Worker's name. */
  name: string;
  /** The Cloudflare account's id. */
  account?: string;
  /** The local agent's port and model servers. */
  port: number;
  upstreams?: string[];
  /** Whether `setup` installs the launchd jobs. */
  service?: boolean;
  /** Whether a launchd job keeps the Mac awake on mains power. */
  keepAwake?: boolean;
  /** The name of the Worker that this folder may replace without asking. */
  ownWorker?: string;
  /** The gateway that the agent dials, where it is not the one deployed from here. */
  gateway?: string;
  /** The providers with `link: true` that stand for this Mac. */
  providers?: string[];
  tunnel?: Tunnel;
  /** The Workers VPC service id of each binding. */
  vpcServices?: Record<string, string>;
}

/** The remembered site, with any flags that were given over it. */
export function readSite({ upstream, provider, ...flags }: SiteFlags = {}): Site {
  const saved = tryParse(readTextFile(SITE_FILE)?.text ?? "{}");
  if (!isObject(saved)) throw new CliError(`${SITE_FILE} is damaged. Delete it, and run \`hearthgate setup\` again.`);
  const { name, account, port, service, keepAwake, gateway } = flags;
  const given = Object.entries({
    name,
    account,
    port,
    service,
    keepAwake,
    gateway,
    upstreams: upstream,
    providers: provider,
  });
  return {
    name: WORKER_NAME,
    port: AGENT_DEFAULTS.port,
    ...saved,
    ...Object.fromEntries(given.filter(([, value]) => value !== undefined)),
  };
}

export interface SiteFlags
  extends Partial<Pick<Site, "name" | "account" | "port" | "service" | "keepAwake" | "gateway">> {
  upstream?: string[];
  provider?: string[];
}

export function saveSite(host: Host, site: Site): void {
  // A dry run would otherwise print this file after every step.
  if (host.dryRun) return;
  const ignore = join(STATE_FOLDER, ".gitignore");
  if (!existsSync(ignore)) host.write(ignore, "*\n");
  host.write(SITE_FILE, `${JSON.stringify(site, null, 2)}\n`);
}
