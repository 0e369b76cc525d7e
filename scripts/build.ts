// Builds what the package ships in dist/: the Worker bundle, and the CLI as JavaScript.
import { rm, writeFile } from "node:fs/promises";
import { build } from "esbuild";
import { packageFile } from "../cli/assets.ts";
import { bundleWorker } from "./bundle.ts";

await rm(packageFile("dist"), { recursive: true, force: true });
await build({
  absWorkingDir: packageFile(""),
  entryPoints: ["cli/main.ts"],
  outdir: "dist",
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
await writeFile(packageFile("dist/worker.js"), await bundleWorker());
