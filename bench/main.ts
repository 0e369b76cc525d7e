// `npm run bench` runs every section; `npm run bench -- compare` only that one. The flags are in support/flags.ts.
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { bundleWorker } from "../scripts/bundle.ts";
import { asleep } from "./asleep.ts";
import { compare } from "./compare.ts";
import { startUpstream } from "./contenders.ts";
import { costs } from "./costs.ts";
import { day } from "./day/index.ts";
import { ledger } from "./ledger.ts";
import { link } from "./link.ts";
import { scale } from "./scale.ts";
import { readArguments } from "./support/flags.ts";

const SECTIONS = { compare, costs, scale, ledger, asleep, link, day };

const { positionals: asked, values: flags } = readArguments();
const unknown = asked.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`There is no section "${unknown}". There are: ${Object.keys(SECTIONS).join(", ")}.`);

const folder = mkdtempSync(join(tmpdir(), "hearthgate-bench-"));
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}\n`);
try {
  const rig = { folder, flags, upstream: await startUpstream(folder), bundle: await bundleWorker() };
  for (const [name, section] of Object.entries(SECTIONS)) {
    if (asked.length === 0 || asked.includes(name)) await section(rig);
  }
} finally {
  process.once("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
}
process.exit();
