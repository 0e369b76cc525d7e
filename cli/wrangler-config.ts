import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Config } from "../src/config/types.ts";
import { own } from "../src/shared/json.ts";
import { workerBundle } from "./assets.ts";
import { CliError } from "./cli-error.ts";
import { COMPATIBILITY_DATE, COMPATIBILITY_FLAGS, CONFIG_MODULE, MIGRATIONS, OBJECTS, WORKER_NAME } from "./worker.ts";

export interface Deployment {
  config: Config;
  /** The Worker's name. */
  name?: string;
  /** The Workers VPC service id for each `binding` that the configuration names. */
  vpcServices?: Record<string, string>;
}

/** Writes all that wrangler needs into `dir`, and returns the path to give to `wrangler deploy --config`. */
export async function writeDeployFolder(dir: string, deployment: Deployment): Promise<string> {
  const settings = wranglerConfig(deployment);
  const path = join(dir, "wrangler.json");
  await writeWorker(dir, deployment.config);
  await writeFile(path, `${JSON.stringify(settings, null, 2)}\n`);
  return path;
}

export async function writeWorker(dir: string, config: Config): Promise<void> {
  await mkdir(dir, { recursive: true });
  await writeFile(join(dir, "worker.js"), await workerBundle());
  await writeFile(join(dir, "config.json"), `${JSON.stringify(config, null, 2)}\n`);
}

export function wranglerConfig({ config, name = WORKER_NAME, vpcServices = {} }: Deployment) {
  return {
    name,
    main: "worker.js",
    alias: { [CONFIG_MODULE]: "./config.json" },
    compatibility_date: COMPATIBILITY_DATE,
    compatibility_flags: COMPATIBILITY_FLAGS,
    send_metrics: false,
    // Wrangler would otherwise wrap every closure in a call that sets its name.
    keep_names: false,
    // Wrangler would otherwise switch the Worker's logs off at each deploy.
    observability: { enabled: true },
    durable_objects: { bindings: Object.entries(OBJECTS).map(([name, class_name]) => ({ name, class_name })) },
    migrations: MIGRATIONS,
    vpc_services: bindingsOf(config).map((binding) => ({ binding, service_id: serviceId(binding, vpcServices) })),
  };
}

export function bindingsOf({ providers }: Config): string[] {
  return [...new Set(Object.values(providers).flatMap(({ enabled, binding }) => (enabled && binding) || []))];
}

export function missingService(binding: string): string {
  const fix = `Run \`hearthgate setup --vpc\` to create one, or deploy with --vpc-service ${binding}=ID.`;
  return `The binding ${binding} has no Workers VPC service. ${fix}`;
}

function serviceId(binding: string, vpcServices: Record<string, string>): string {
  const id = own(vpcServices, binding);
  if (id) return id;
  throw new CliError(missingService(binding));
}
