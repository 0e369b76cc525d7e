// Installs the package outside the checkout and uses it as its owner would. With --git, it installs the last commit
// from a git URL in place of a tarball.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { packageFile } from "../cli/assets.ts";
import { say, serveModel } from "../cli/demo/model.ts";
import { readSecrets } from "../cli/secrets.ts";

const STEP_TIMEOUT_MS = 300_000;
const REPLY = "Hello from the package check.";

const { values } = parseArgs({ options: { git: { type: "boolean" } } });
const scratch = mkdtempSync(join(tmpdir(), "hearthgate-package-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
const folder = (name: string) => mkdirSync(join(scratch, name), { recursive: true }) ?? "";
const [installed, home, work] = [folder("installed"), folder("home"), folder("work")];

const model = await serveModel(() => say(REPLY));
const env = { PATH: process.env.PATH, HOME: home, HEARTHGATE_DISCOVER: `other=${model.url}` };
const bin = join(installed, "node_modules/.bin/hearthgate");

function npm(cwd: string, ...args: string[]): string {
  return execFileSync("npm", [...args, "--loglevel=error"], { cwd, encoding: "utf8", timeout: STEP_TIMEOUT_MS });
}

function source(): string {
  if (values.git) return `git+${pathToFileURL(packageFile(""))}`;
  const packed = folder("packed");
  npm(packageFile(""), "pack", "--pack-destination", packed);
  return join(packed, ...readdirSync(packed));
}

/** Every file outside the user's folder, with the time it was last written. */
function filesElsewhere(): string[] {
  return [installed, home]
    .flatMap((dir) => readdirSync(dir, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => `${join(parentPath, name)} ${statSync(join(parentPath, name)).mtimeMs}`);
}

/** Runs a command that serves, sends one chat completion to the URL that it prints, and stops it. */
async function checkServer(args: string[], secret: string): Promise<void> {
  const child = spawn(bin, args, { cwd: work, env, stdio: ["ignore", "pipe", "inherit"], timeout: STEP_TIMEOUT_MS });
  const exited = once(child, "exit");
  try {
    const origin = await new Promise<string>((resolve, reject) => {
      child.stdout.on("data", (text) => {
        const own = String(text)
          .match(/http:\/\/127\.0\.0\.1:\d+/g)
          ?.find((url) => !model.url.startsWith(`${url}/`));
        if (own) resolve(own);
      });
      exited.then(() => reject(new Error(`hearthgate ${args[0]} ended before it printed its URL.`)));
    });
    const response = await fetch(`${origin}/v1/chat/completions`, {
      method: "POST",
      headers: { authorization: `Bearer ${readSecrets(work, {})[secret]}`, "content-type": "application/json" },
      body: JSON.stringify({ model: "demo", messages: [{ role: "user", content: "Hello" }] }),
    });
    assert.match(await response.text(), new RegExp(REPLY));
  } finally {
    child.kill();
    await exited;
  }
  console.log(`hearthgate ${args[0]} answers`);
}

writeFileSync(join(installed, "package.json"), "{}");
npm(installed, "install", "--no-audit", "--no-fund", "--prefer-offline", source());
const before = new Set(filesElsewhere());

await checkServer(["start", "--port", "0"], "HEARTHGATE_API_KEY");
await checkServer(["agent", "--port", "0"], "HEARTHGATE_AGENT_SECRET");
copyFileSync(packageFile("hearthgate.yaml"), join(work, "hearthgate.yaml"));
execFileSync(bin, ["deploy", "--dry-run"], { cwd: work, env, stdio: "inherit", timeout: STEP_TIMEOUT_MS });

const strays = filesElsewhere().filter((file) => !before.has(file));
assert.deepEqual(strays, [], "Files were written outside the user's folder.");
console.log("The package works, and wrote only in the user's folder.");
