// What `setup` does once it has its answers. Each step looks at what exists first, so any of them can be run again.
import { join } from "node:path";
import { CONFIG_FILE } from "../config-file.ts";
import { ship } from "../deploy/ship.ts";
import { STATE_FOLDER } from "../deploy/site.ts";
import { logIn } from "../deploy/wrangler.ts";
import { withoutValues } from "../host/host.ts";
import { ensureSecrets, GATEWAY_SECRETS, SECRETS_FILE, saveSecrets, workerSecrets } from "../secrets.ts";
import { installService } from "../service/install.ts";
import { encode, readTextFile } from "../text-file.ts";
import { createHostnameTunnel, routeHostname } from "./hostname-tunnel.ts";
import { claimWorker } from "./ownership.ts";
import { sendTestRequest } from "./test-request.ts";
import { createVpcService, createVpcTunnel } from "./vpc-tunnel.ts";
import { linkTargetOf, type SetupContext } from "./work.ts";

export type SetupStep = [title: string, run: () => unknown];

export function stepsFor(work: SetupContext): SetupStep[] {
  const { host, site, config } = work;
  const deploy = async () => {
    work.url = await ship(host, site, config, workerSecrets(config, work.secrets));
  };
  const install = () => installService(host, site, work.secrets, linkTargetOf(work));
  const service: SetupStep[] = site.service ? [["Install the launchd jobs", install]] : [];
  const worker: SetupStep = ["Deploy the Worker with its secrets", deploy];
  return [
    [`Write ${CONFIG_FILE}`, () => writeConfig(work)],
    [`Keep the secrets in ${SECRETS_FILE}`, () => keepSecrets(work)],
    ["Log in to Cloudflare", () => chooseAccount(work)],
    [`Check that the name ${site.name} is free`, () => claimWorker(work)],
    // The link needs the Worker's address. With a tunnel the agent comes first, so that the Worker finds it online.
    ...(work.answers.way.link ? [worker, ...service] : [...tunnelSteps(work), ...service, worker]),
    ["Send a request the whole way", () => sendTestRequest(work)],
  ];
}

function tunnelSteps(work: SetupContext): SetupStep[] {
  const { host, site, answers } = work;
  const { base_url, binding = "" } = answers.way;
  const hostname = base_url && new URL(base_url).hostname;
  let id = "";
  const create = async () => {
    site.tunnel = await (hostname ? createHostnameTunnel(work, hostname) : createVpcTunnel(work));
    id = site.tunnel.id;
  };
  const bind = async () => {
    site.vpcServices = { ...site.vpcServices, [binding]: await createVpcService(host, site, id) };
  };
  return [
    ["Create the tunnel", create],
    hostname ? [`Route ${hostname} to it`, () => routeHostname(host, id, hostname)] : ["Create its VPC service", bind],
  ];
}

function writeConfig({ host, configText }: SetupContext): void {
  const before = readTextFile(CONFIG_FILE);
  if (before?.text === configText) {
    console.log("  It needs no change.");
    return;
  }
  if (before) {
    const copy = join(STATE_FOLDER, `${CONFIG_FILE}.${new Date().toISOString().replace(/\D/g, "")}`);
    host.write(copy, encode(before), { shown: `(${CONFIG_FILE} as it is now)` });
    if (!host.dryRun) console.log(`  The earlier file is kept as ${copy}.`);
  }
  host.write(CONFIG_FILE, configText);
}

async function keepSecrets(work: SetupContext): Promise<void> {
  const { host, answers, secrets } = work;
  if (!host.dryRun) {
    if (Object.keys(answers.pasted).length > 0) await saveSecrets(answers.pasted);
    work.secrets = await ensureSecrets();
    return;
  }
  const missing = GATEWAY_SECRETS.filter((name) => !secrets[name]);
  if (missing.length > 0) host.write(SECRETS_FILE, "", { mode: 0o600, shown: `(adds)\n${withoutValues(missing)}` });
  for (const name of missing) secrets[name] = "unmade";
}

async function chooseAccount({ host, site, ask, secrets }: SetupContext): Promise<void> {
  const accounts = await logIn(host);
  site.account ??=
    secrets.CLOUDFLARE_ACCOUNT_ID ?? (accounts.length > 1 ? await ask.account(accounts) : accounts[0]?.id);
}
