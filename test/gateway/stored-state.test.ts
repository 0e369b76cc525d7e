// What a release has stored must open in every later one. Each format version leaves a fixture here, for good.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, brotliDecompressSync } from "node:zlib";
import { expect, test } from "vitest";
import { clockAt, startGateway, user } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { callTool, fail, say, startUpstream } from "../support/upstream.ts";
import { contentOf, setUp, story, tools, WAIT } from "./support.ts";

const FIXTURES = new URL("../fixtures/state/", import.meta.url);
/** Far ahead, so that no stored alarm ever rings. */
const THEN = Date.UTC(2200, 0, 1, 12);
const DAY = 86_400_000;
const SESSION = { "x-session-id": "night" };
const COSTS = { usage: { prompt_tokens: 90, completion_tokens: 10, cost: 0.25 } };

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

async function start(script, dataDir, time) {
  const upstream = await startUpstream(script);
  const file = {
    providers: {
      home: { base_url: upstream.url, keys: [{ label: "home", key_env: "HOME_KEY" }] },
      paid: { base_url: upstream.url, cloud: true, keys: [{ label: "main", key_env: "PAID", quota_limit: 50 }] },
    },
    tiers: { fast: { provider: "home", model: "fast" }, cloud: { provider: "paid", model: "cloud" } },
    cache: { enabled: true },
    reliability: { key_cooldowns: { rate_limit_max_seconds: 86_400 } },
  };
  const secrets = { HOME_KEY: "home-key", PAID: "configured-key", HEARTHGATE_STORAGE_KEY: "storage-key" };
  return { upstream, gateway: await startGateway(file, { dataDir, secrets, addition: clockAt(time) }) };
}

/** The same call after the same result, from a client that sends only its last turn. */
function repeat(gateway, key, turn) {
  const call = { id: `call_${turn}`, type: "function", function: { name: "read", arguments: '{"path":"a"}' } };
  const last = [
    { role: "assistant", tool_calls: [call] },
    { role: "tool", tool_call_id: call.id, content: "no" },
  ];
  return gateway.chat({ model: "cloud", tools, messages: [user("Go"), ...last] }, { key, headers: SESSION });
}

test.runIf(process.env.WRITE_STATE_FIXTURE)("writes the fixture that WRITE_STATE_FIXTURE names", async () => {
  const dataDir = scratchFolder();
  const cloud = [say("Remembered", COSTS), callTool("read", { path: "a" }, COSTS)];
  const { gateway } = await start({ fast: fail(429, "slow down", { "retry-after": "7200" }), cloud }, dataDir, THEN);
  const { key } = (await gateway.admin("POST", "/admin/keys", { name: "laptop" })).body;
  expect(contentOf(await gateway.chat({}, { key }))).toBe("Remembered");
  expect((await repeat(gateway, key, 1)).status).toBe(200);
  await gateway.admin("POST", "/admin/providers/paid/keys", { label: "added", key: "key-added-at-run-time" });
  await sleep(2000);
  await gateway.stop();
  const files = filesIn(dataDir).map((path) => [relative(dataDir, path), readFileSync(path, "base64")]);
  const fixture = brotliCompressSync(JSON.stringify({ key, files: Object.fromEntries(files) }));
  writeFileSync(new URL(`${process.env.WRITE_STATE_FIXTURE}.json.br`, FIXTURES), fixture);
});

test.each(readdirSync(FIXTURES))("the state in %s opens whole", async (name) => {
  const { key, files } = JSON.parse(brotliDecompressSync(readFileSync(new URL(name, FIXTURES))));
  const decoded = Object.entries(files).map(([path, content]) => [path, Buffer.from(content, "base64")]);
  const script = { cloud: callTool("read", { path: "a" }) };
  const { gateway, upstream } = await start(script, scratchFolder(Object.fromEntries(decoded)), THEN + 60_000);
  const get = async (path) => (await gateway.admin("GET", `/admin/${path}`)).body;

  const { budgets, providers } = await get("status");
  expect([budgets.per_hour.spent, budgets.cloud_usd_per_day.spent]).toEqual([200, 0.5]);
  expect(providers[1].keys).toMatchObject([
    { label: "main", quota: { used: 2 } },
    { label: "added", state: "active" },
  ]);
  expect((await get("events?type=escalation")).events).toHaveLength(1);
  expect((await get("stats")).totals.requests).toBe(2);
  expect((await get("sessions/night")).conversations).toMatchObject([{ turns: 1, tokens: 100 }]);

  const cached = await gateway.chat({}, { key });
  expect([contentOf(cached), cached.header("cache")]).toEqual(["Remembered", "hit"]);
  expect((await repeat(gateway, key, 2)).body.error.type).toBe("loop_detected");
  expect(story(await gateway.chat({ tools }, { key }))).toEqual([
    "fast preempted_limited rate_limited",
    "cloud success",
  ]);
  expect(upstream.calls.map(({ headers }) => headers.authorization)).toContain("Bearer key-added-at-run-time");
});

function storedRows(dataDir) {
  const databases = filesIn(dataDir).filter((path) => /Session.*[0-9a-f]{64}\.sqlite$/.test(path));
  return databases.flatMap((path) => {
    using database = new DatabaseSync(path);
    const hasTable = database.prepare("SELECT 1 FROM sqlite_master WHERE name = '_cf_KV'").get();
    return hasTable ? database.prepare("SELECT key, value FROM _cf_KV").all() : [];
  });
}

test("a session stores none of its text, and deletes its storage after 24 idle hours", async () => {
  const dataDir = scratchFolder();
  const lead = 10_000;
  const startedAt = Date.now();
  const yesterday = { dataDir, addition: clockAt(startedAt - DAY + lead) };
  const { gateway, file } = await setUp({ cloud: callTool("read", { path: "private-path" }) }, {}, yesterday);
  await repeat(gateway, undefined, "private-id");
  await sleep(2000);
  await gateway.stop();
  const rows = storedRows(dataDir);
  expect(rows.map(({ key }) => key).sort()).toEqual(["conversation:named", "schema_version"]);
  expect(Buffer.concat(rows.map(({ value }) => value)).toString("latin1")).not.toMatch(/private|path/);

  const afterAWhile = async () => {
    const today = await startGateway(file, { dataDir });
    await sleep(3000);
    await today.stop();
    return storedRows(dataDir);
  };
  await expect.poll(afterAWhile, { timeout: 2 * WAIT.timeout }).toEqual([]);
});
