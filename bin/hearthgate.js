#!/usr/bin/env node
// Plain JavaScript with no dependencies, because it must also run on a Node that is too old, and before any install.
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import module from "node:module";
import { constants } from "node:os";
import { fileURLToPath } from "node:url";
import { isSupportedNode, UPGRADE_NODE } from "./node-version.js";

const root = new URL("..", import.meta.url);
/** @param {string} name */
const has = (name) => existsSync(new URL(name, root));
const isCheckout = has("cli/main.ts");
const relaunched = process.env.HEARTHGATE_LAUNCHER === String(process.ppid);

if (isCheckout && !relaunched) installMissing();
if (isSupportedNode()) run();
else if (relaunched) fail();
else relaunch();

/** For a fresh clone, and for `npx hearthgate` after a pull. */
function installMissing() {
  if (has("node_modules/commander") && !has(".installing") && !process.argv[1]?.includes("/_npx/")) return;
  const { status } = spawnSync(process.execPath, ["scripts/install-missing.js"], {
    cwd: root,
    stdio: ["ignore", 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
}

function run() {
  if (relaunched || /^(start|agent|demo|npx)$/.test(process.env.npm_lifecycle_event || "")) stopWithParent();
  // Node keeps what it compiles in the temporary folder, and checks each entry against its source.
  module.enableCompileCache();
  // A checkout runs its source. The package is built, since Node strips no types under node_modules.
  import(new URL(isCheckout ? "cli/main.ts" : "dist/main.js", root).href);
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
  // In this folder npm finds the Node that a checkout has installed, and so needs no network.
  const { status, stdout } = spawnSync("npm", find, {
    cwd: root,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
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
  console.error(UPGRADE_NODE);
  process.exitCode = 1;
}
