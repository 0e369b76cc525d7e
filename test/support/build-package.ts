// Vitest's global setup: builds the package from the source once for each run, so that no test has to.
import { cpSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packageFile } from "../../cli/assets.ts";
import { buildDist } from "../../scripts/dist.ts";

export default async function buildPackage(project) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "hearthgate-package-")));
  for (const name of ["bin", "package.json", "hearthgate.schema.json"]) {
    cpSync(packageFile(name), join(folder, name), { recursive: true });
  }
  symlinkSync(realpathSync(packageFile("node_modules")), join(folder, "node_modules"));
  const build = () => buildDist(join(folder, "dist"));
  await build();
  project.onTestsRerun(build);
  project.provide("builtPackage", folder);
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
