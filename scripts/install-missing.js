// Runs before `npm start` and `npm test`, and in a fresh clone, on whichever Node is there.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { provideNode } from "./provide-node.js";

// It holds the id of the process that is installing. One that is left behind marks an install that was cut short.
const MARKER = ".installing";

/** @param {string} path */
const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : "");

function isInstalled() {
  const { packages } = JSON.parse(read("package-lock.json"));
  return Object.keys({ ...packages[""].dependencies, ...packages[""].devDependencies })
    .map((name) => `node_modules/${name}`)
    .every((path) => JSON.parse(read(`${path}/package.json`) || "{}").version === packages[path]?.version);
}

function anotherIsInstalling() {
  try {
    const pid = Number(read(MARKER));
    return pid > 0 && process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Of several commands that start together, one gets to install. */
function claim() {
  try {
    writeFileSync(MARKER, String(process.pid), { flag: read(MARKER) && !anotherIsInstalling() ? "w" : "wx" });
    return true;
  } catch (error) {
    if (/** @type {NodeJS.ErrnoException} */ (error).code !== "EEXIST") throw error;
    return false;
  }
}

for (let turn = 0; existsSync(MARKER) || !isInstalled(); turn++) {
  if (!claim()) {
    if (turn === 0) console.error(`Waiting for another install. If none is running, delete ${MARKER}.`);
    await sleep(250);
    continue;
  }
  console.error("Installing Hearthgate's dependencies, which can take a minute…");
  // An older Node would get a warning for each package, though none of them will run on it.
  const args = ["ci", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error"];
  const { status } = spawnSync("npm", args, { stdio: ["ignore", 2, 2] });
  if (status !== null) rmSync(MARKER, { force: true });
  process.exit(status ?? 1);
}
// The packages may have been installed under another Node.
if (!existsSync("node_modules/.bin/node")) provideNode();
