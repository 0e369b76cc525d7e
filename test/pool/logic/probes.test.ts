import { expect, test } from "vitest";
import { DAY, HOUR, keys, MINUTE, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const listing =
  (...ids) =>
  async () => ({ status: "ok", models: ids.map((id) => ({ id })) });

async function opened(home) {
  const bench = await startPool(twoTiers(home, {}, { context_tokens: 8000 }));
  const { health } = bench;
  bench.health = listing("small");
  await repeat(3, () => bench.call("transient"));
  bench.health = health;
  return bench;
}

test("nothing is probed, and no timer runs, while all is well", async () => {
  const bench = await startPool(twoTiers());
  await bench.call();
  expect(bench.timers.size).toBe(0);
  await bench.pass(HOUR);
  expect(bench.probes).toEqual([]);
});

test("a probe after health_probe_seconds earns an open target an early trial, and then probes stop", async () => {
  const bench = await opened();
  bench.health = listing("some-other-name");
  await bench.pass(30 * SECOND - 1);
  expect([await bench.nextTier(), bench.probes.length]).toEqual(["cloud", 0]);
  await bench.pass(1);
  expect(bench.target().breaker.state).toBe("half_open");
  expect((await bench.call()).tier).toBe("fast");
  await bench.pass(HOUR);
  expect([bench.target().health, bench.probes.length]).toEqual(["healthy", 1]);
});

test("failing probes keep their interval under load, and leave the breaker open", async () => {
  const bench = await opened();
  await repeat(100, () => bench.nextTier().then(() => bench.pass(SECOND)));
  expect(bench.probes.map(({ at }) => at / SECOND)).toEqual([30, 60, 90]);
  expect(bench.target().breaker.state).toBe("open");
});

test("probes stop when nobody is asking, and start again with the next request", async () => {
  const bench = await startPool(twoTiers({ keys: keys({ a: {} }) }));
  await bench.call("auth");
  await bench.pass(HOUR);
  expect([bench.probes.length, bench.timers.size]).toEqual([10, 0]);
  bench.health = listing();
  await bench.nextTier();
  await bench.pass(0);
  expect(bench.key("a").state).toBe("active");
});

test.each([
  ["never ends", () => new Promise(() => {})],
  ["throws", () => Promise.reject(new Error("broken"))],
])("a probe that %s does not hold back the next", async (_, health) => {
  const bench = await opened();
  bench.health = health;
  await bench.pass(40 * SECOND);
  bench.health = listing();
  await bench.pass(30 * SECOND);
  expect(bench.target().breaker.state).toBe("half_open");
});

test("each dead key is probed with its own value, and only the one that passes comes back", async () => {
  const bench = await startPool(twoTiers({ keys: keys({ a: {}, b: {} }) }));
  await repeat(2, () => bench.call("auth"));
  bench.health = async (_, secret) => ({ status: secret === "secret-b" ? "ok" : "refused" });
  await bench.pass(30 * SECOND);
  expect([bench.key("a").state, bench.key("b").state]).toEqual(["dead", "active"]);
});

test("a key that passes probes but has no credit is tried less and less often", async () => {
  const bench = await startPool(twoTiers({ keys: keys({ a: {} }) }));
  bench.health = listing();
  await repeat(20 * 6, async () => {
    const admission = await bench.admit();
    bench.settle(admission, admission.lease.tier === "fast" ? "billing" : "ok");
    await bench.pass(10 * SECOND);
  });
  expect(bench.probes.map(({ at }) => at / SECOND)).toEqual([30, 90, 210, 450, 930]);
});

test("a missing model comes back once it is listed", async () => {
  const bench = await startPool(twoTiers());
  await bench.call("model_unavailable");
  bench.health = listing("other");
  await bench.pass(30 * SECOND);
  expect(await bench.nextTier()).toBe("cloud");
  bench.health = listing("small:latest");
  await bench.pass(30 * SECOND);
  expect(await bench.nextTier()).toBe("fast");
});

test("an agent that answers without listing the model does not reopen its target", async () => {
  const bench = await opened({ type: "agent" });
  bench.health = listing("other");
  await bench.pass(MINUTE);
  expect(bench.target().breaker.state).toBe("open");
  bench.health = listing("small");
  await bench.pass(30 * SECOND);
  expect(bench.target().breaker.state).toBe("half_open");
});

test("what an admin has switched off is not probed", async () => {
  const bench = await startPool(twoTiers({ keys: keys({ a: {} }) }));
  await bench.call("auth");
  bench.pool.setKeyEnabled("home", "a", false);
  bench.pool.forceTarget("paid", "big", "open");
  await bench.pass(DAY);
  expect(bench.probes).toEqual([]);
});

test.each([
  [{ billing_seconds: 1200 }, 20],
  [{ billing_max_seconds: 1800 }, 30],
])(
  "with key_cooldowns %j, an unpaid key that fails its probes is out for %i minutes",
  async (key_cooldowns, minutes) => {
    const bench = await startPool(twoTiers({ keys: keys({ a: {} }) }, { key_cooldowns }));
    await bench.call("billing");
    expect((await bench.admit({ tiers: ["fast"] })).retryAfter).toBe(minutes * 60);
  },
);
