// This file runs from cli/ in a checkout and from dist/ in the package: both are one folder below the root.
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";

/** The path of a file that ships with Hearthgate, such as "bin/hearthgate.js". Never write there. */
export function packageFile(name: string): string {
  return fileURLToPath(new URL(`../${name}`, import.meta.url));
}

/** The Worker bundle's text: prebuilt in the package, and built from source in a checkout so that it is never stale. */
export async function workerBundle(): Promise<string> {
  if (!import.meta.url.endsWith(".ts")) return readFile(packageFile("dist/worker.js"), "utf8");
  const { bundleWorker } = await import("../scripts/bundle.ts");
  return bundleWorker();
}
