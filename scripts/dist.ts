import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { packageFile } from "../cli/assets.ts";
import { bundleWorker } from "./bundle.ts";

/** Writes what the package ships in dist/ to `outdir`: the Worker bundle, and the CLI as JavaScript. */
export async function buildDist(outdir: string): Promise<void> {
  await build({
    absWorkingDir: packageFile(""),
    entryPoints: ["cli/main.ts"],
    outdir,
    bundle: true,
    // Each command stays a file of its own, loaded only when it runs.
    splitting: true,
    platform: "node",
    target: "node22",
    format: "esm",
    packages: "external",
    // Only a checkout builds the Worker.
    external: ["../scripts/bundle.ts"],
    logLevel: "warning",
  });
  await writeFile(join(outdir, "worker.js"), await bundleWorker());
}
