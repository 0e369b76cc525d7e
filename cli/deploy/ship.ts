import { join, resolve } from "node:path";
import type { Config } from "../../src/config/types.ts";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError, errorCode } from "../cli-error.ts";
import { type Host, realHost, withoutValues } from "../host/host.ts";
import { type Secrets, saveSecrets } from "../secrets.ts";
import { readTextFile } from "../text-file.ts";
import { type Deployment, wranglerConfig, writeDeployFolder } from "../wrangler-config.ts";
import { type Site, STATE_FOLDER } from "./site.ts";
import { WRANGLER_FOLDER, wrangler } from "./wrangler.ts";

const DEPLOY_FOLDER = resolve(STATE_FOLDER, "deploy");
const SECRETS_JSON = join(DEPLOY_FOLDER, "secrets.json");
const RECORD = join(WRANGLER_FOLDER, "deployed.jsonl");

/** Deploys the Worker together with its secrets, and gives its URL, which it also keeps as HEARTHGATE_URL. */
export async function ship(host: Host, site: Site, config: Config, secrets: Secrets): Promise<string | undefined> {
  const settings = await prepare(host, { ...site, config });
  const program = wrangler(site.account, { WRANGLER_OUTPUT_FILE_PATH: RECORD });
  host.remove(RECORD);
  try {
    // A file, because every user of the machine can read a command line.
    host.write(SECRETS_JSON, JSON.stringify(secrets), { mode: 0o600, shown: withoutValues(Object.keys(secrets)) });
    await host.run(program, ["deploy", "--config", settings, "--secrets-file", SECRETS_JSON], { attached: true });
  } finally {
    host.remove(SECRETS_JSON);
  }
  const url = host.dryRun ? undefined : deployedUrl();
  if (url) await saveSecrets({ HEARTHGATE_URL: url });
  return url;
}

/** Has wrangler build and check the Worker. It needs no login, and writes only in this folder. */
export async function rehearse(site: Site, config: Config): Promise<void> {
  const settings = await prepare(realHost, { ...site, config });
  const program = wrangler(site.account, { XDG_CONFIG_HOME: WRANGLER_FOLDER, XDG_CACHE_HOME: WRANGLER_FOLDER });
  await realHost.run(program, ["deploy", "--dry-run", "--config", settings], { attached: true });
}

async function prepare(host: Host, deployment: Deployment): Promise<string> {
  if (!host.dryRun) {
    return writeDeployFolder(DEPLOY_FOLDER, deployment).catch((error: unknown) => {
      throw errorCode(error) ? new CliError(`Cannot write in ${DEPLOY_FOLDER} (${errorCode(error)}).`) : error;
    });
  }
  const path = join(DEPLOY_FOLDER, "wrangler.json");
  host.write(join(DEPLOY_FOLDER, "worker.js"), "(the gateway)");
  host.write(join(DEPLOY_FOLDER, "config.json"), "(the configuration, with its defaults filled in)");
  host.write(path, JSON.stringify(wranglerConfig(deployment), null, 2));
  return path;
}

function deployedUrl(): string | undefined {
  const entries = (readTextFile(RECORD)?.text ?? "").split("\n").map((line) => tryParse(line));
  const { targets } = entries.filter(isObject).findLast(({ type }) => type === "deploy") ?? {};
  // wrangler exits with 0 when one of its questions is answered No. It then records no targets, or nothing at all.
  if (!Array.isArray(targets)) throw new CliError("Nothing was deployed: wrangler stopped before the upload.");
  return targets.find((target) => /^https?:\/\/\S+$/.test(target));
}
