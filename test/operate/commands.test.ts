// The keys, status and events commands, as processes.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { VERSION } from "../../src/shared/version.ts";
import { BUILT_CLI, NODE_COMPILE_CACHE } from "../support/built.ts";
import { ADMIN_KEY, linkTo, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { json as answerJson, callTool, say, startUpstream } from "../support/upstream.ts";
import { CONTROL, eventually, HOSTILE, operated, READ_FILE, withHelpers } from "./support.ts";

const SLOPPY = { fast: callTool("read_file", "{'path': 'a'}") };

function commandsFor({ url }, { env = { HEARTHGATE_ADMIN_KEY: ADMIN_KEY }, cwd = scratchFolder() } = {}) {
  const start = (...args) => {
    const child = spawn(process.execPath, [BUILT_CLI, ...args], {
      cwd,
      env: { NODE_COMPILE_CACHE, HOME: cwd, HEARTHGATE_URL: url, ...env },
    });
    onTestFinished(() => child.kill());
    const seen = { out: "", err: "" };
    child.stdout.setEncoding("utf8").on("data", (text) => (seen.out += text));
    child.stderr.setEncoding("utf8").on("data", (text) => (seen.err += text));
    return { seen, ended: once(child, "close").then(([code]) => ({ code, ...seen })) };
  };
  return { start, run: (...args) => start(...args).ended };
}

test("keys creates, lists, rotates and revokes, and prints the key alone for a shell to capture", async () => {
  const gateway = await operated();
  const { run } = commandsFor(gateway);
  const works = async ({ out }) => (await gateway.chat({}, { key: out.trimEnd() })).status === 200;
  const terms = ["--local-only", "--tiers", "fast", "--expires-in-days", "30", "--tokens-per-day", "90000"];
  const first = await run("keys", "create", HOSTILE, ...terms);
  expect([first.code, await works(first)]).toEqual([0, true]);

  const [table, json] = await Promise.all([run("keys"), run("keys", "--json")]);
  expect(table.out).toMatch(/^ID +NAME.*\nkey_.*onerror.*active.*local only, tiers fast, 90000 tokens\/day\n$/);
  expect(JSON.parse(json.out)).toEqual(await gateway.get("/admin/keys"));

  const second = await run("keys", "rotate", HOSTILE, "--grace-seconds", "0");
  expect([await works(first), await works(second)]).toEqual([false, true]);
  const revoked = await run("keys", "revoke", JSON.parse(json.out).keys[0].id);
  expect([revoked.code, await works(second)]).toEqual([0, false]);
  for (const { out, err } of [first, table, json, second, revoked]) expect(out + err).not.toMatch(CONTROL);
});

test("status shows tables for people and JSON for scripts, with the key from .dev.vars", async () => {
  const gateway = await operated(SLOPPY);
  await gateway.chat({ tools: [READ_FILE] }, await gateway.newKey({ name: HOSTILE }));
  await gateway.reported(1);
  const cwd = scratchFolder();
  writeFileSync(join(cwd, ".dev.vars"), `HEARTHGATE_ADMIN_KEY=${ADMIN_KEY}\n`);
  const { run } = commandsFor(gateway, { cwd, env: {} });
  const [{ out }, json] = await Promise.all([run("status"), run("status", "--json", "--url", `${gateway.url}/v1`)]);
  expect(out).toMatch(/^Nothing needs your attention/);
  expect(out).not.toContain("object hours");
  expect(out).toContain("1 answered, 100.0% local, 1 rescued, 0 failed");
  expect(out).toMatch(/\$0\.00 of \$10\.00.*^fast +home +fast +healthy +closed.*onerror/ms);
  expect(out + json.out).not.toMatch(CONTROL);
  expect(JSON.parse(json.out).clients).toMatchObject([{ name: HOSTILE, requests_today: 1 }]);
});

test("events prints the past oldest first, and with --follow each new event once", async () => {
  const gateway = await operated(SLOPPY);
  const { run, start } = commandsFor(gateway);
  await gateway.newKey({ name: HOSTILE });
  const { seen } = start("events", "--follow", "--json");
  const printed = () =>
    seen.out
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  await eventually(() => printed().length).toBe(1);
  for (const count of [2, 3]) {
    await gateway.chat({ tools: [READ_FILE] });
    await eventually(() => printed().length).toBe(count);
  }
  expect(printed()).toEqual((await gateway.events()).reverse());

  const [all, some] = await Promise.all([
    run("events", "--since", "1h"),
    run("events", "--type", "repair", "--limit", "1"),
  ]);
  expect(all.out).toMatch(/^\d{4}-.* admin .*onerror.*\n(.* repair .*\(req_\w+\)\n){2}$/);
  expect(all.out).not.toMatch(CONTROL);
  expect(some.out).toBe(`${all.out.split("\n")[2]}\n`);

  await gateway.stop();
  await eventually(() => seen.err).toContain("Still trying");
});

test("a mistake ends in one plain sentence and a failing exit code", async () => {
  const gateway = await operated();
  await Promise.all([gateway.newKey(), gateway.newKey()]);
  const fails = async (words, args, options) => {
    const { code, out, err } = await commandsFor(gateway, options).run(...args);
    expect([code, out, err.trim().split("\n")]).toEqual([1, "", [expect.stringContaining(words)]]);
  };
  await Promise.all([
    fails("is not set", ["status"], { env: {} }),
    fails("refused HEARTHGATE_ADMIN_KEY", ["keys"], { env: { HEARTHGATE_ADMIN_KEY: "wrong" } }),
    fails("Several keys", ["keys", "revoke", "agent"]),
    fails("must be one of fast", ["keys", "create", "a", "--tiers", "slow"]),
    fails("must be one of repair", ["events", "--type", "repairs"]),
  ]);
  await gateway.stop();
  await fails("No gateway answers", ["status"]);
});

test("status says why turns went to the cloud, and shows the link, the queue, each model and object hours", async () => {
  const model = { id: "small", context_length: 32_768, speed: { prompt: 800, output: 45 }, loaded: true, loads: 3 };
  const models = answerJson({ data: [model], queue: { running: 1, waiting: 2, slots: 1 } });
  const mac = await startUpstream({ small: say("Hi") }, { models });
  const cloud = await startUpstream({ large: say("Hi", { usage: { prompt_tokens: 100_000, completion_tokens: 0 } }) });
  const file = {
    providers: { mac: { link: true }, paid: { base_url: cloud.url, cloud: true } },
    tiers: { fast: { provider: "mac", model: "small" }, premium: { provider: "paid", model: "large" } },
  };
  const gateway = withHelpers(await startGateway(file, { secrets: { HEARTHGATE_LOCAL: "" } }));
  const { run } = commandsFor(gateway);
  for (let turn = 0; turn < 3; turn++) await gateway.chat();
  await gateway.reported(3);

  const { out: down } = await run("status");
  expect(down).toMatch(`! mac is not linked.\n  Wake the Mac, and run \`hearthgate agent --gateway ${gateway.url}\``);
  expect(down).toMatch("! Only 0% of 3 turns were local.\n  The Mac was asleep or unreachable (3 turns).");
  expect(down).toMatch("3 answered, 0.0% local, 0 rescued");
  expect(down).toMatch(/^The Mac was asleep or unreachable +3 +\$0\.90 +Run `hearthgate doctor`/m);
  expect(down).toMatch("! The price of large on paid is assumed.");
  expect(down).toMatch(/An estimated 0\.1 of the free plan's 28 object hours .* reset at 00:00 UTC/);

  await linkTo(gateway, new URL(mac.url).origin).ready;
  await eventually(async () => (await gateway.get("/admin/status")).macs[0].state).toBe("online");
  const { out: up } = await run("status");
  expect(up).not.toContain("not linked");
  expect(up).toMatch(RegExp(`^mac +online +Linked, version ${VERSION} +1 of 1 running, 2 waiting`, "m"));
  expect(up).toMatch(/^small +mac +32,768 +reads 800, writes 45 tokens\/s +3 · in memory/m);
  expect(up).toMatch(/^large +paid .*\$3 in, \$15 out \(assumed\)/m);
});
