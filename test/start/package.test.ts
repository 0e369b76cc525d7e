import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { unstable_readConfig } from "wrangler";
import { packageFile } from "../../cli/assets.ts";
import { loadConfig } from "../../cli/config-file.ts";
import { wranglerConfig, writeDeployFolder } from "../../cli/wrangler-config.ts";
import manifest from "../../package.json" with { type: "json" };
import { resolveConfig } from "../../src/config/resolve.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fromCheckout, run } from "./support.ts";

/** A folder whose `npm` is a stand-in that records its arguments, then runs `script`. */
function withNpm(script, files = {}) {
  const cwd = scratchFolder({ ...files, "bin/npm": `#!/bin/sh\necho "$@" >> "$(dirname "$0")/../calls"\n${script}\n` });
  chmodSync(join(cwd, "bin/npm"), 0o755);
  const calls = () =>
    existsSync(join(cwd, "calls")) ? readFileSync(join(cwd, "calls"), "utf8").trim().split("\n") : [];
  return { cwd, calls, env: { PATH: `${join(cwd, "bin")}:${process.env.PATH}` } };
}

const OLD = 'Object.defineProperty(process.versions, "node", { value: "20.1.0" });';

describe("on a Node that is too old, the launcher", () => {
  const launch = (options, ...args) =>
    run(process.execPath, ["--require", "./old.cjs", packageFile("bin/hearthgate.js"), ...args], options);

  it("says so in one line, and runs the command on the Node that npm provides", async () => {
    const npm = withNpm(`echo "${process.execPath}"`, { "old.cjs": OLD });
    const launched = launch(npm, "--version");
    expect(await launched.exited).toBe(0);
    expect(launched.output.split("\n")).toEqual([expect.stringContaining("20.1.0 is too old"), manifest.version, ""]);
    expect(npm.calls()).toEqual([expect.stringMatching(/^exec .*--package node@24 /)]);
    expect(await launch(npm, "no-such-command").exited).toBe(1);
  });

  it("asks npm in Hearthgate's own folder, where that Node may be installed already", async () => {
    const npm = withNpm(`test -f bin/hearthgate.js && echo "${process.execPath}"`, { "old.cjs": OLD });
    expect(await launch(npm, "--version").exited).toBe(0);
  });

  it("says what to install when npm cannot help", async () => {
    const launched = launch(withNpm("exit 1", { "old.cjs": OLD }), "--version");
    expect(await launched.exited).toBe(1);
    expect(launched.output).toContain("Install Node 22.19 or later");
  });
});

describe("installing what is missing", () => {
  const packages = { "": { devDependencies: { a: "^2" } }, "node_modules/a": { version: "2.0.0" } };
  const INSTALL = `mkdir -p node_modules/a; echo '{"version":"2.0.0"}' > node_modules/a/package.json`;
  const installed = (version) => ({ "node_modules/a/package.json": JSON.stringify({ version }) });
  const install = (npm) => run(process.execPath, [packageFile("scripts/install-missing.js")], npm).exited;
  const checkout = (script, files) => withNpm(script, { "package-lock.json": JSON.stringify({ packages }), ...files });

  it.each([
    ["a fresh clone", {}, 1],
    ["an outdated package", installed("1.0.0"), 1],
    ["an install that was cut short", { ...installed("2.0.0"), ".installing": "2147483646" }, 1],
    ["a complete install", installed("2.0.0"), 0],
  ])("%s", async (_, files, installs) => {
    const npm = checkout(INSTALL, files);
    expect([await install(npm), await install(npm)]).toEqual([0, 0]);
    expect(npm.calls()).toHaveLength(installs);
  });

  it("installs once for commands that start together", async () => {
    const npm = checkout(`sleep 0.3; ${INSTALL}`);
    expect(await Promise.all([install(npm), install(npm), install(npm)])).toEqual([0, 0, 0]);
    expect(npm.calls()).toHaveLength(1);
  });

  it("adds a newer Node only where this one is too old", async () => {
    const npm = checkout("exit 1", { ...installed("2.0.0"), "old.cjs": OLD });
    const old = run(process.execPath, ["--require", "./old.cjs", packageFile("scripts/install-missing.js")], npm);
    expect([await old.exited, old.output]).toEqual([1, expect.stringContaining("Install Node 22.19 or later")]);
    expect(npm.calls()).toEqual([expect.stringMatching(/^install node@24\S* --no-save/)]);
    expect(JSON.parse(readFileSync(packageFile("package-lock.json"))).packages).not.toHaveProperty("node_modules/node");
  });

  it("the real npx gets through a fresh clone, which then installs its packages", async () => {
    const copied = ["bin/hearthgate.js", "bin/node-version.js", "package.json"];
    copied.push(...["install-missing", "prepare", "provide-node"].map((name) => `scripts/${name}.js`));
    const files = Object.fromEntries(copied.map((name) => [name, readFileSync(packageFile(name))]));
    const clone = checkout(INSTALL, { ...files, "cli/main.ts": 'console.log("The command ran.");' });
    const env = { ...clone.env, npm_config_offline: "true", npm_config_update_notifier: "false" };
    const npx = run("npx", ["hearthgate"], { ...clone, env });
    expect([await npx.exited, npx.output]).toEqual([0, expect.stringMatching(/Installing.*The command ran/s)]);
    expect(clone.calls()).toEqual([expect.stringMatching(/^ci /)]);
  });

  it("fails when npm does", async () => {
    expect(await install(checkout("exit 7"))).toBe(7);
  });
});

it("the lock file has its macOS packages and names no registry", () => {
  const lock = readFileSync(packageFile("package-lock.json"), "utf8");
  expect(lock).toContain('"node_modules/@cloudflare/workerd-darwin-arm64"');
  expect(lock).not.toContain('"resolved"');
});

it("--help lists every command", async () => {
  const help = fromCheckout(["--help"], { cwd: scratchFolder() });
  expect(await help.exited).toBe(0);
  for (const name of "start launch trial demo agent setup deploy service doctor keys status events".split(" ")) {
    expect(help.output).toContain(`\n  ${name} `);
  }
});

describe("deploying", () => {
  const config = resolveConfig({
    providers: { mac: { type: "agent", binding: "MAC" } },
    tiers: { fast: { provider: "mac", model: "the-owners-model" } },
  });

  it("the real wrangler accepts the deploy folder, with its binding and configuration", async () => {
    const cwd = scratchFolder();
    const path = await writeDeployFolder(cwd, { config, vpcServices: { MAC: crypto.randomUUID() } });
    const args = ["deploy", "--dry-run", "--config", path, "--outdir", "out"];
    const wrangler = run(packageFile("node_modules/.bin/wrangler"), args, {
      cwd,
      env: { WRANGLER_HIDE_BANNER: "true" },
    });
    expect(await wrangler.exited, wrangler.output).toBe(0);
    expect(wrangler.output).toMatch(/env\.MAC .*VPC Service/);
    expect(readFileSync(join(cwd, "out/worker.js"), "utf8").includes("the-owners-model")).toBe(true);
  });

  it("refuses a binding that has no service", () => {
    expect(() => wranglerConfig({ config })).toThrow("The binding MAC has no Workers VPC service");
  });

  it("wrangler.toml describes the same Worker as the deploy folder", () => {
    const { main: _, alias: __, ...shared } = wranglerConfig({ config: loadConfig(packageFile("hearthgate.yaml")) });
    expect(unstable_readConfig({ config: packageFile("wrangler.toml") })).toMatchObject(shared);
  });
});
