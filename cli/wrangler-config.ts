import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Config } from "../src/config/types.ts";
import { own } from "../src/shared/json.ts";
import { workerBundle } from "./assets.ts";
import { CliError } from "./cli-error.ts";
import { COMPATIBILITY_DATE, CONFIG_MODULE, OBJECTS, WORKER_NAME } from "./worker.ts";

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
  const bindings = new Set(Object.values(config.providers).flatMap((p) => (p.enabled && p.binding) || []));
  return {
    name,
    main: "worker.js",
    alias: { [CONFIG_MODULE]: "./config.json" },
    compatibility_date: COMPATIBILITY_DATE,
    send_metrics: false,
    // Wrangler would otherwise wrap every closure in a call that sets its name.
    keep_names: false,
    durable_objects: { bindings: Object.entries(OBJECTS).map(([name, class_name]) => ({ name, class_name })) },
    migrations: [{ tag: "v1", new_sqlite_classes: Object.values(OBJECTS) }],
    vpc_services: [...bindings].map((binding) => ({ binding, service_id: serviceId(binding, vpcServices) })),
  };
}

function serviceId(binding: string, vpcServices: Record<string, string>): string {
  const id = own(vpcServices, binding);
  if (id) return id;
  throw new CliError(`The binding ${binding} has no Workers VPC service. Run \`hearthgate setup\` to create one.`);
}
