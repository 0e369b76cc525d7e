import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { build, type Plugin } from "esbuild";
import { packageFile } from "../cli/assets.ts";
import { SCHEMA } from "../src/config/check/schema.ts";
import { AJV_OPTIONS } from "../src/config/check/validator.ts";
import { bundleWorker } from "./bundle.ts";

/** Loading Ajv and compiling the schema would be a third of the work of a command that reads hearthgate.yaml. */
const compiledSchema: Plugin = {
  name: "compiled-schema",
  setup(bundler) {
    bundler.onLoad({ filter: /\/src\/config\/check\/validator\.ts$/ }, () => {
      const ajv = new Ajv({ ...AJV_OPTIONS, code: { source: true, esm: true } });
      const lines = [
        // Ajv's code requires a few small helpers, even as a module.
        'import { createRequire } from "node:module";',
        "const require = createRequire(import.meta.url);",
        standalone(ajv, ajv.compile(SCHEMA)),
        "export const validator = () => validate;",
      ];
      return { contents: lines.join("\n") };
    });
  },
};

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
    plugins: [compiledSchema],
    logLevel: "warning",
  });
  await writeFile(join(outdir, "worker.js"), await bundleWorker());
}
