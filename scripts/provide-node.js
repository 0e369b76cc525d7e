// Where the user's Node is too old, npm scripts run on the `node` package. It is not in package.json, because it has no
// build for some machines, and would fail their install even where their own Node will do.
import { spawnSync } from "node:child_process";
import { isSupportedNode, UPGRADE_NODE } from "../bin/node-version.js";

const NODE_PACKAGE = "node@24.21.0";

/** Installs a newer Node into node_modules if this one is too old. Exits if it cannot. */
export function provideNode() {
  if (isSupportedNode()) return;
  console.error(`Node ${process.versions.node} is too old for Hearthgate; installing ${NODE_PACKAGE} in this folder.`);
  const args = ["install", NODE_PACKAGE, "--no-save", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
  if (spawnSync("npm", args, { stdio: ["ignore", 2, 2] }).status === 0) return;
  console.error(UPGRADE_NODE);
  process.exit(1);
}
