import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { DAY, ENV, HOUR, keys, MINUTE, repeat, SECOND, START, startPool, twoTiers } from "../support/bench.ts";

const start = (byLabel, home = {}, options = {}) =>
  startPool(twoTiers({ keys: keys(byLabel), ...home }, { circuit_breaker: { health_probe_seconds: 1e6 } }), options);
const used = async (bench, count) =>
  (await repeat(count, () => bench.call())).map(({ key }) => key?.label ?? "-").join("");
const waitSeconds = async (bench) => (await bench.admit({ tiers: ["fast"] })).retryAfter;
const THREE = { a: {}, b: {}, c: {} };

describe("strategies", () => {
  test("round-robin takes turns, passing over a key that cannot serve", async () => {
    const bench = await start(THREE);
    expect(await used(bench, 4)).toBe("abca");
    await bench.call("backpressure");
    expect(await used(bench, 4)).toBe("caca");
  });

  test("random follows the draw", async () => {
    const draws = [0.9, 0, 0.5, 0.5];
    const bench = await start(THREE, { key_strategy: "random" }, { random: () => draws.shift() });
    expect(await used(bench, 4)).toBe("cabb");
  });

  test("weighted gives exact shares", async () => {
    const bench = await start({ a: { weight: 3 }, b: { weight: 1 } }, { key_strategy: "weighted" });
    expect((await used(bench, 40)).replaceAll("a", "")).toHaveLength(10);
  });

  test("least-recently-used prefers the key that has rested longest", async () => {
    const bench = await start(THREE, { key_strategy: "least-recently-used" });
    await bench.call("backpressure");
    expect(await used(bench, 3)).toBe("bcb");
    await bench.pass(MINUTE);
    expect(await used(bench, 3)).toBe("acb");
  });

  test("least-failures shuns a key that failed, for a day", async () => {
    const bench = await start(THREE, { key_strategy: "least-failures" });
    await bench.call("transient");
    expect(await used(bench, 4)).toBe("bcbc");
    await bench.pass(DAY);
    expect(await used(bench, 1)).toBe("a");
  });

  test("latency measures every key, keeps to the fastest, and measures again later", async () => {
    const bench = await start(THREE, { key_strategy: "latency" });
    for (const latencyMs of [500, 20, 900]) await bench.call("ok", { latencyMs });
    await bench.pass(5 * MINUTE);
    expect(await used(bench, 3)).toBe("bbb");
    await bench.pass(5 * MINUTE);
    expect(await used(bench, 2)).toBe("ac");
  });
});

describe("cooldowns", () => {
  const climb = (bench, result, steps) =>
    repeat(steps, async () => {
      await bench.call(result);
      const seconds = await waitSeconds(bench);
      await bench.pass(seconds * SECOND);
      return seconds;
    });

  test("rate limits climb 1, 5, 25, 60 minutes, and a success starts again", async () => {
    const bench = await start({ a: {} });
    expect(await climb(bench, "backpressure", 5)).toEqual([60, 300, 1500, 3600, 3600]);
    await bench.call();
    expect(await climb(bench, "backpressure", 2)).toEqual([60, 300]);
    await bench.pass(DAY);
    expect(await climb(bench, "backpressure", 1)).toEqual([60]);
  });

  test.each(["billing", "auth"])("%s refusals climb 5, 10, 20, 24 hours and stay there", async (result) => {
    const bench = await start({ a: {} });
    expect((await climb(bench, result, 6)).map((seconds) => seconds / 3600)).toEqual([5, 10, 20, 24, 24, 24]);
    await bench.pass(DAY);
    expect(await climb(bench, result, 1)).toEqual([5 * 3600]);
  });

  test.each([
    [7 * SECOND, 7],
    [9 * DAY, 3600],
    [Number.NaN, 60],
  ])("a Retry-After of %d ms cools the key for %d s", async (retryAfterMs, seconds) => {
    const bench = await start({ a: {} });
    await bench.call("backpressure", { retryAfterMs });
    expect(await waitSeconds(bench)).toBe(seconds);
  });

  test("calls that are throttled together are one strike, which a late success does not lift", async () => {
    const bench = await start({ a: {} });
    const [late, ...burst] = await repeat(5, () => bench.admit());
    for (const admission of burst) bench.settle(admission, "backpressure");
    bench.settle(late);
    expect(await waitSeconds(bench)).toBe(60);
  });

  test("a key cools for one model only", async () => {
    const file = twoTiers({ keys: keys({ a: {} }) });
    file.tiers.cloud.provider = "home";
    const bench = await startPool(file);
    await bench.call("backpressure");
    expect((await bench.admit()).lease).toMatchObject({ model: "big", key: { label: "a" } });
  });

  test("a provider's count of requests left is kept to, counting calls in flight", async () => {
    const bench = await start({ a: {} });
    const [answered] = await repeat(2, () => bench.admit());
    bench.settle(answered, "ok", { quota: { remaining: 3, resetMs: 20 * SECOND } });
    expect(await used(bench, 3)).toBe("aa-");
    await bench.pass(20 * SECOND);
    expect(await used(bench, 1)).toBe("a");
  });
});

describe("limits", () => {
  test("a key's bucket gives its burst, then its rate", async () => {
    const bench = await start({ a: { rate_limit_rps: 2, rate_limit_burst: 3 } });
    expect(await used(bench, 4)).toBe("aaa-");
    await bench.pass(SECOND);
    expect(await used(bench, 3)).toBe("aa-");
  });

  test("a provider's rate is shared by its keys", async () => {
    expect(await used(await start(THREE, { rate_limit_rps: 2 }), 3)).toBe("ab-");
  });

  test.each([
    ["monthly", Date.UTC(2030, 1)],
    ["yearly", Date.UTC(2031, 0)],
  ])("a %s quota warns at 80%, stops at its limit and starts again on time", async (quota_period, next) => {
    const bench = await start({ a: { quota_limit: 5, quota_period } });
    await used(bench, 4);
    expect(bench.told("key")).toEqual(["quota_warning"]);
    expect(await used(bench, 2)).toBe("a-");
    await bench.pass(next - START - 1);
    expect(await used(bench, 1)).toBe("-");
    await bench.pass(1);
    expect(await used(bench, 6)).toBe("aaaaa-");
  });

  test("a total quota never starts again", async () => {
    const bench = await start({ a: { quota_limit: 1 } });
    await bench.call();
    await bench.pass(800 * DAY);
    expect([await used(bench, 1), await waitSeconds(bench)]).toEqual(["-", undefined]);
  });

  test.each([
    ["window_5h", 5 * HOUR],
    ["window_1d", DAY],
    ["window_7d", 7 * DAY],
  ])("%s slides", async (name, span) => {
    const bench = await start({ a: { usage_window_limits: { [name]: 3 } } });
    await bench.call();
    await bench.pass(HOUR);
    expect([await used(bench, 3), await waitSeconds(bench)]).toEqual(["aa-", (span - HOUR) / SECOND]);
    await bench.pass(span - HOUR);
    expect(await used(bench, 2)).toBe("a-");
  });

  test("disabled, unset and expired keys are never used", async () => {
    const expires_at = new Date(START + MINUTE).toISOString();
    const bench = await start({ a: { enabled: false }, b: { expires_at }, d: {} });
    expect(await used(bench, 2)).toBe("bb");
    await bench.pass(MINUTE);
    expect(await used(bench, 1)).toBe("-");
    expect(bench.provider().keys.map(({ state }) => state)).toEqual(["disabled", "expired", "unset"]);
  });

  test("two labels for one value share its quota", async () => {
    const twins = { a: { quota_limit: 2 }, b: { quota_limit: 2, key_env: "A" } };
    expect((await used(await start(twins), 4)).slice(2)).toBe("--");
  });
});

test("the pool goes from healthy to exhausted, and then alerts", async () => {
  const bench = await start(THREE);
  expect(bench.provider().health).toBe("healthy");
  await repeat(3, () => bench.call("auth"));
  expect(bench.told("pool", "health")).toEqual(["degraded", "critical", "exhausted"]);
  expect(bench.events.at(-1).alert).toBe("pool_exhausted");
});

test("history follows a key's value: swapped variables swap nothing, and a new value starts afresh", async () => {
  const bench = await start({ a: {}, b: {} });
  await bench.call("auth");
  await bench.restart({ env: { A: ENV.B, B: ENV.A } });
  expect([bench.key("a").state, bench.key("b").state]).toEqual(["active", "dead"]);
  await bench.restart({ env: { A: "another", B: ENV.B } });
  expect([bench.key("a").state, bench.key("b").state]).toEqual(["active", "active"]);
});

test("a key's value in a failure's reason is neither stored nor announced", async () => {
  const bench = await start({ a: {} });
  await bench.call("auth", { reason: `bad key ${ENV.A}` });
  await bench.restart();
  const everything = inspect([bench.disk, bench.events, bench.pool.status()], { depth: null });
  expect(everything).toContain("bad key [key]");
  expect(everything).not.toContain(ENV.A);
});

test("a key added at run time survives setting a storage key, and is unreadable without either secret", async () => {
  const bench = await start({});
  await bench.pool.addKey("home", { label: "new", key: "secret-new" });
  await bench.restart({ env: { ...ENV, HEARTHGATE_STORAGE_KEY: "storage" } });
  await bench.restart({ env: { HEARTHGATE_ADMIN_KEY: "changed", HEARTHGATE_STORAGE_KEY: "storage" } });
  expect((await bench.call()).key).toEqual({ label: "new", secret: "secret-new" });
  await bench.restart({ env: { HEARTHGATE_ADMIN_KEY: "changed" } });
  expect([bench.key("new").state, await bench.nextTier()]).toEqual(["unreadable", "cloud"]);
});
