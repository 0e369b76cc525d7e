// The parts of a checkout of Hearthgate that the simulations run: this one, or another for comparison.
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

type Parts = typeof import("../../cli/discovered-config.ts") &
  typeof import("../../cli/local-agent.ts") &
  typeof import("../../cli/runtime.ts") &
  typeof import("../../scripts/bundle.ts") &
  typeof import("../../src/config/resolve.ts");

const FILES = [
  "cli/discovered-config.ts",
  "cli/local-agent.ts",
  "cli/runtime.ts",
  "scripts/bundle.ts",
  "src/config/resolve.ts",
];

export async function loadCheckout(folder: string) {
  const root = resolve(folder);
  const modules = await Promise.all(FILES.map((file) => import(pathToFileURL(join(root, file)).href)));
  const parts: Parts = Object.assign({}, ...modules);
  return { ...parts, program: join(root, "cli/main.ts"), bundle: await parts.bundleWorker() };
}

export type Checkout = Awaited<ReturnType<typeof loadCheckout>>;
