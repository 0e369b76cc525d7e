import { type Command, InvalidArgumentError } from "commander";
import type { Config } from "../../src/config/types.ts";
import { assumedPrices } from "../assumed-prices.ts";
import { CliError } from "../cli-error.ts";
import { CONFIG_FILE, loadConfig } from "../config-file.ts";
import { obstacles } from "../deploy/obstacles.ts";
import { rehearse, ship } from "../deploy/ship.ts";
import { readSite, type Site, type SiteFlags, saveSite } from "../deploy/site.ts";
import { idIn } from "../deploy/wrangler.ts";
import { accountOption, nameOption } from "../flags.ts";
import { realHost } from "../host/host.ts";
import { readSecrets, secretNames, secretsFolder, workerSecrets } from "../secrets.ts";
import { plain } from "../terminal.ts";
import { bindingsOf, missingService } from "../wrangler-config.ts";

interface Options extends SiteFlags {
  config: string;
  vpcService?: Record<string, string>;
  dryRun?: boolean;
}

const NO_SERVICE = "00000000-0000-0000-0000-000000000000";

export function register(program: Command): void {
  program
    .command("deploy")
    .description("Check the configuration, then ship the Worker and its secrets to Cloudflare")
    .option("--config <file>", "the configuration", CONFIG_FILE)
    .addOption(nameOption())
    .addOption(accountOption())
    .option("--vpc-service <binding=id>", "the Workers VPC service of a binding; repeatable, remembered", parseService)
    .option("--dry-run", "build and check everything, and upload nothing")
    .action(deploy);
}

async function deploy(options: Options): Promise<void> {
  const config = loadConfig(options.config);
  const secrets = workerSecrets(config, readSecrets(secretsFolder(options.config)));
  const site = readSite(options);
  site.vpcServices = { ...site.vpcServices, ...options.vpcService };
  const unbound = bindingsOf(config).filter((binding) => !site.vpcServices?.[binding]);
  const problems = [...obstacles(config), ...unbound.map(missingService)].map((line) => `${options.config}: ${line}`);
  if (problems.length > 0 && !options.dryRun) throw new CliError(problems.join("\n"));

  // None is generated here: a new one would replace the deployed one, and lock every agent out.
  const unset = secretNames(config).filter((name) => !secrets[name]);
  if (unset.length > 0) console.log(`Not set here, so the Worker keeps any value that it has: ${unset.join(", ")}.`);
  for (const warning of await assumedPrices(config, secrets)) console.log(plain(warning));
  if (options.dryRun) return dryRun(site, config, unbound, problems);

  const url = await ship(realHost, site, config, secrets);
  saveSite(realHost, { ...site, ownWorker: site.name });
  console.log(`\nDeployed${url ? ` at ${url}/v1` : ""}. \`hearthgate doctor\` checks the whole path.`);
}

async function dryRun(site: Site, config: Config, unbound: string[], problems: string[]): Promise<void> {
  const placeholders = Object.fromEntries(unbound.map((binding) => [binding, NO_SERVICE]));
  await rehearse({ ...site, vpcServices: { ...site.vpcServices, ...placeholders } }, config);
  console.log("\nThe Worker builds. Nothing was uploaded.");
  if (problems.length > 0) console.log(`A real deploy would stop at:\n${problems.join("\n")}`);
}

function parseService(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, binding, id = ""] = /^(\w+)=(.*)$/.exec(text) ?? [];
  if (!binding || idIn(id) !== id) throw new InvalidArgumentError("Write the binding, then = and the service's UUID.");
  return { ...earlier, [binding]: id };
}
