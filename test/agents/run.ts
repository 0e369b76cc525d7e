// Installs the agents, and then runs their tests in a network that has only loopback, where the system offers one.
import { spawnSync } from "node:child_process";
import { runAttached } from "../../cli/launch/run-attached.ts";
import install from "./support/install.ts";

const LOOPBACK_ONLY = ["--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];

install();
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const vitest = ["run", "--config", "test/agents/vitest.config.ts", ...process.argv.slice(2)];
if (spawnSync("unshare", [...LOOPBACK_ONLY, "true"], { env }).status === 0) {
  process.exitCode = await runAttached("unshare", [...LOOPBACK_ONLY, "vitest", ...vitest], env);
} else {
  console.warn(
    "No network namespace can be made here. Only their settings and a refusing proxy keep the agents offline.",
  );
  process.exitCode = await runAttached("vitest", vitest, env);
}
