// `npm run bench` runs every section; `npm run bench -- compare` only that one.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { compare } from "./compare.ts";
import { startUpstream } from "./contenders.ts";

const SECTIONS = { compare };

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". There are: ${Object.keys(SECTIONS).join(", ")}.`);

const folder = mkdtempSync(join(tmpdir(), "hearthgate-bench-"));
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}\n`);
try {
  const upstream = await startUpstream(folder);
  for (const [name, section] of Object.entries(SECTIONS)) {
    if (asked.length === 0 || asked.includes(name)) await section(folder, upstream);
  }
} finally {
  process.once("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
}
process.exit();
