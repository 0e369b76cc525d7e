import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { type Runtime, startRuntime } from "../../cli/runtime.ts";
import type { ConfigFile } from "../../src/config/file.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { configFor, OWNER_HEADERS } from "../contenders.ts";
import type { Contender } from "../drive.ts";
import type { Flags } from "./flags.ts";
import { KEYS } from "./loopback.ts";

export interface Rig {
  folder: string;
  flags: Flags;
  upstream: Contender;
  bundle: string;
}

/** Runs `work` against a gateway in this process. `addition` is code to append to its bundle. */
export async function withGateway<T>(
  { folder, upstream, bundle }: Rig,
  { addition = "", inspect = false, file = configFor(upstream) as ConfigFile },
  work: (gateway: Contender, runtime: Runtime) => Promise<T>,
): Promise<T> {
  const runtime = await startRuntime({
    bundle: bundle + addition,
    config: resolveConfig(file),
    secrets: KEYS,
    port: 0,
    dataDir: mkdtempSync(join(folder, "state-")),
    inspect,
    onLog: () => {},
  });
  return work({ name: "Hearthgate", origin: runtime.url, headers: OWNER_HEADERS }, runtime).finally(runtime.stop);
}

export function print(name: string, figure: string, kept = true): void {
  console.log(`${name.padEnd(58)} ${figure}${kept ? "" : "  MISSED"}`);
  if (!kept) process.exitCode = 1;
}
