import { expect, test } from "vitest";
import { ADMIN_KEY, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { say } from "../support/upstream.ts";
import { eventually, HOSTILE, operated, shared, withHelpers } from "./support.ts";

const seconds = (count) => count / 86_400;
const gateway = shared((options) => operated(undefined, {}, options));
const listed = async () => (await gateway.get("/admin/keys")).keys;

test("a new key is shown once, works under both headers, and is listed without its secret", async () => {
  const created = await gateway.admin("POST", "/admin/keys", { name: HOSTILE });
  const { id, key } = created.body;
  expect([created.status, created.headers.get("cache-control")]).toEqual([201, "no-store"]);
  expect((await gateway.chat({}, { key })).status).toBe(200);
  expect((await gateway.chat({}, { key: null, headers: { "x-api-key": key } })).header("key-expires")).toBeNull();

  const list = await gateway.admin("GET", "/admin/keys");
  expect(list.body.keys[0]).toMatchObject({ id, name: HOSTILE, state: "active", version: 1, hint: key.slice(-4) });
  expect(list.body.keys[0].last_used_at).not.toBeNull();
  expect(list.text).not.toContain(key);
  await eventually(async () => (await gateway.get("/admin/status")).clients).toContainEqual(
    expect.objectContaining({ id, requests_today: 2, tokens_today: 30 }),
  );
});

test("a revoked key reaches no model from then on, and soon nothing else", async () => {
  const { id, key } = await gateway.newKey();
  const other = await gateway.newKey();
  await gateway.chat({}, { key });
  const calls = gateway.upstream.calls.length;
  expect((await gateway.admin("DELETE", `/admin/keys/${id}`)).body.state).toBe("revoked");

  const refused = await gateway.chat({}, { key });
  expect([refused.status, refused.body.error.code]).toEqual([401, "key_revoked"]);
  expect(gateway.upstream.calls).toHaveLength(calls);
  await eventually(async () => (await gateway.send("GET", "/v1/models", undefined, { key })).status).toBe(401);
  expect((await gateway.admin("POST", `/admin/keys/${id}/rotate`)).status).toBe(400);
  expect((await gateway.chat({}, other)).status).toBe(200);
});

test("after a rotation the old version works for its grace period, and revoking ends every version", async () => {
  const first = await gateway.newKey();
  const second = (await gateway.admin("POST", `/admin/keys/${first.id}/rotate`)).body;
  expect(second).toMatchObject({ id: first.id, version: 2 });
  const old = await gateway.chat({}, first);
  expect([old.status, old.header("key-expires")]).toEqual([200, second.grace_ends_at]);

  const third = (await gateway.admin("POST", `/admin/keys/${first.id}/rotate`, { grace_seconds: 0 })).body;
  const fourth = (await gateway.admin("POST", `/admin/keys/${first.id}/rotate`, {})).body;
  const statuses = () =>
    Promise.all([first, second, third, fourth].map(async (issued) => (await gateway.chat({}, issued)).status));
  expect(await statuses()).toEqual([401, 401, 200, 200]);
  await gateway.admin("DELETE", `/admin/keys/${first.id}`);
  expect(await statuses()).toEqual([401, 401, 401, 401]);
});

test("responses warn of a near expiry, and not of a distant one", async () => {
  const [near, distant] = [await gateway.newKey({ expires_in_days: 3 }), await gateway.newKey({ expires_in_days: 30 })];
  expect((await gateway.chat({ stream: true }, near)).header("key-expires")).toBe(near.expires_at);
  expect((await gateway.chat({}, distant)).header("key-expires")).toBeNull();
});

test("a marked key rotates with nobody calling, and only the admin collects its successor", async () => {
  const fresh = await gateway.newKey({ expires_in_days: 30, auto_rotate: true });
  const old = await gateway.newKey({ expires_in_days: seconds(1), auto_rotate: true });
  await eventually(() => gateway.logs.join("\n")).toContain('"state":"expired"');
  expect((await gateway.chat({}, old)).body.error.code).toBe("key_expired");

  const collect = (id, key) => gateway.send("POST", `/admin/keys/${id}/collect`, undefined, { key });
  expect((await collect(old.id, old.key)).status).toBe(401);
  expect((await collect(fresh.id, ADMIN_KEY)).status).toBe(400);
  expect((await listed()).slice(0, 2).map((key) => key.successor_ready)).toEqual([true, false]);
  expect(await (await collect(old.id, ADMIN_KEY)).json()).toMatchObject({ version: 2, key: expect.any(String) });
});

test("keys outlast a restart, a new owner's key and a storage key added later", async () => {
  const dataDir = scratchFolder();
  const before = await operated(undefined, {}, { dataDir });
  const [kept, revoked] = [await before.newKey(), await before.newKey()];
  await before.admin("DELETE", `/admin/keys/${revoked.id}`);
  await before.stop();

  const secrets = { HEARTHGATE_API_KEY: "another", HEARTHGATE_STORAGE_KEY: "storage" };
  const after = withHelpers(await startGateway(before.file, { dataDir, secrets }));
  expect([(await after.chat({}, kept)).status, (await after.chat({}, revoked)).status]).toEqual([200, 401]);
  const signedByStorageKey = await after.newKey();
  await after.stop();

  const last = await startGateway(before.file, { dataDir, secrets: { ...secrets, HEARTHGATE_ADMIN_KEY: "changed" } });
  expect((await last.chat({}, signedByStorageKey)).status).toBe(200);
});

test("a key's rate, token budget and cloud budget stop that key alone", async () => {
  const usage = { prompt_tokens: 100, completion_tokens: 100, cost: 1 };
  const gateway = await operated({ cloud: say("Hi", { usage }) });
  const cases = [
    [{ requests_per_minute: 1 }, "rate_limited"],
    [{ tokens_per_day: 150 }, "budget_exceeded"],
    [{ cloud_usd_per_day: 0.5 }, "budget_exceeded"],
  ];
  for (const [limits, type] of cases) {
    const issued = await gateway.newKey({ limits });
    expect((await gateway.chat({}, issued)).status).toBe(200);
    const refused = await gateway.chat({}, issued);
    expect([refused.status, refused.body.error.type]).toEqual([429, type]);
    expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(0);
  }
  expect((await gateway.chat()).status).toBe(200);
});

test("a mistaken new key is refused with the field's name, and creates nothing", async () => {
  const before = await listed();
  const mistakes = [
    [{}, "name"],
    [{ name: "  " }, "name"],
    [{ name: "x".repeat(201) }, "name"],
    [{ name: "a", localonly: true }, "localonly"],
    [{ name: "a", local_only: "yes" }, "local_only"],
    [{ name: "a", expires_in_days: 0 }, "expires_in_days"],
    [{ name: "a", expires_in_days: 1e300 }, "expires_in_days"],
    [{ name: "a", auto_rotate: true }, "expires_in_days"],
    [{ name: "a", tiers: [] }, "tiers"],
    [{ name: "a", tiers: ["constructor"] }, "must be one of fast"],
    [{ name: "a", limits: { usd: 1 } }, "usd"],
    [{ name: "a", limits: { tokens_per_day: -1 } }, "tokens_per_day"],
    ["{not json", "JSON"],
    ["[]", "object"],
  ];
  for (const [sent, mention] of mistakes) {
    const { status, body } = await gateway.admin("POST", "/admin/keys", sent);
    expect([status, body.error.message]).toEqual([400, expect.stringContaining(mention)]);
  }
  expect(await listed()).toEqual(before);
  expect((await gateway.admin("DELETE", "/admin/keys/__proto__")).status).toBe(404);
});
