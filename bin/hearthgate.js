#!/usr/bin/env node
// Plain JavaScript with no dependencies, because it has to run on the Node that it is there to replace.
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";

const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
const relaunched = process.env.HEARTHGATE_LAUNCHER === String(process.ppid);

if (major > 23 || (major === 23 && minor >= 6) || (major === 22 && minor >= 19)) run();
else if (relaunched) fail();
else relaunch();

function run() {
  if (relaunched || /^(start|agent|demo|npx)$/.test(process.env.npm_lifecycle_event || "")) stopWithParent();
  // A checkout runs its source. The package is built, since Node strips no types under node_modules.
  const source = new URL("../cli/main.ts", import.meta.url);
  import(existsSync(source) ? source.href : new URL("../dist/main.js", import.meta.url).href);
}

/** A parent that is killed outright forwards no signal, and would leave a server running unseen. */
function stopWithParent() {
  const parent = process.ppid;
  const watch = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(watch);
    process.kill(process.pid, "SIGTERM");
  }, 200).unref();
}

function relaunch() {
  console.error(`Node ${process.versions.node} is too old for Hearthgate; using \`npm exec --package node@24\`.`);
  // npm only fetches it and says where it is: npm's shell would stand between this process and its signals.
  const find = ["exec", "--yes", "--loglevel=error", "--package", "node@24", "--", "node", "-p", "process.execPath"];
  const { status, stdout } = spawnSync("npm", find, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  if (status !== 0 || !existsSync(stdout.trim())) return fail();

  const env = { ...process.env, HEARTHGATE_LAUNCHER: String(process.pid) };
  const args = [fileURLToPath(import.meta.url), ...process.argv.slice(2)];
  const child = spawn(stdout.trim(), args, { stdio: "inherit", env });
  for (const signal of /** @type {const} */ (["SIGINT", "SIGTERM", "SIGHUP"])) {
    process.on(signal, () => child.kill(signal));
  }
  child.on("exit", (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
}

function fail() {
  console.error("npm could not provide Node 24. Install Node 22.19 or later, and run this again.");
  process.exitCode = 1;
}
