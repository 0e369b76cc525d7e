import { expect, test } from "vitest";
import { keys, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const tierOf = ({ admission }) => admission && (admission.lease?.tier ?? "none");

async function occupied(queue = {}) {
  const bench = await startPool(twoTiers({ max_concurrency: 1 }, { queue }));
  return { bench, holder: await bench.admit() };
}

test("requests wait for a local slot in order of arrival, though the cloud is free", async () => {
  const { bench, holder } = await occupied();
  const waiters = [bench.enqueue(), bench.enqueue()];
  await bench.pass(SECOND);
  expect(bench.provider()).toMatchObject({ in_flight: 1, waiting: 2, health: "healthy" });
  bench.settle(holder);
  waiters.push(bench.enqueue());
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual(["fast", undefined, undefined]);
  bench.settle(waiters[0].admission);
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual(["fast", "fast", undefined]);
});

test.each([
  [60 * SECOND, 60 * SECOND],
  [2 * SECOND, 2 * SECOND],
])("a request that may wait %d ms moves on after %d ms", async (maxWaitMs, ms) => {
  const { bench } = await occupied();
  const waiter = bench.enqueue({ maxWaitMs });
  await bench.pass(ms - 1);
  expect(waiter.admission).toBeUndefined();
  await bench.pass(1);
  expect(waiter.admission).toMatchObject({
    lease: { tier: "cloud" },
    skipped: [{ tier: "fast", outcome: "preempted_limited", latency_ms: ms }],
  });
});

test("a full queue sends the next request on at once", async () => {
  const { bench } = await occupied({ max_size: 2 });
  const waiters = await repeat(3, () => bench.enqueue());
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual([undefined, undefined, "cloud"]);
  expect(bench.told("queue", "cause")).toContain("full");
});

test("a client that hangs up leaves the queue and takes no slot", async () => {
  const { bench, holder } = await occupied();
  const waiters = [bench.enqueue({ requestId: "gone" }), bench.enqueue()];
  bench.pool.abandon("gone");
  bench.settle(holder);
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual(["none", "fast"]);
  expect(bench.timers.size).toBe(0);
});

test("a retry keeps its slot ahead of those waiting", async () => {
  const { bench, holder } = await occupied();
  const waiter = bench.enqueue();
  const settle = { leaseId: holder.lease.id, result: "ok", tokens: 1, usd: 0, latencyMs: 1 };
  expect((await bench.admit({ first: false, settle })).lease.tier).toBe("fast");
  expect(waiter.admission).toBeUndefined();
});

test("a slot is kept while its lease is renewed, and passes on when its request has died", async () => {
  const { bench, holder } = await occupied({ max_wait_seconds: 1000 });
  const waiter = bench.enqueue();
  await repeat(10, () => bench.pass(30 * SECOND).then(() => bench.pool.renew(holder.lease.id)));
  await bench.pass(74 * SECOND);
  expect(tierOf(waiter)).toBeUndefined();
  await bench.pass(SECOND);
  expect(tierOf(waiter)).toBe("fast");
});

test("a slot survives a restart, and a settlement that comes twice counts once", async () => {
  const { bench, holder } = await occupied();
  await bench.restart();
  expect(await bench.nextTier()).toBe("cloud");
  bench.settle(holder, "ok", { tokens: 7 });
  await bench.admit();
  bench.settle(holder, "ok", { tokens: 7 });
  expect([bench.provider().in_flight, bench.pool.status().budgets.per_hour.spent]).toEqual([1, 7]);
});

test("a cooling key is waited for only when nothing else can serve and it frees up in time", async () => {
  const bench = await startPool(twoTiers({ keys: keys({ a: {} }) }));
  await bench.call("backpressure", { retryAfterMs: 10 * SECOND });
  const alone = { tiers: ["fast"] };
  const waiters = [bench.enqueue(), bench.enqueue(alone), bench.enqueue({ ...alone, maxWaitMs: 9 * SECOND })];
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual(["cloud", undefined, "none"]);
  expect(waiters[2].admission.retryAfter).toBe(10);
  await bench.pass(10 * SECOND);
  expect(tierOf(waiters[1])).toBe("fast");
});

test("those waiting for a target whose breaker opens move on at once", async () => {
  const bench = await startPool(twoTiers({ max_concurrency: 2 }, { circuit_breaker: { failure_threshold: 1 } }));
  const [failing] = await repeat(2, () => bench.admit());
  const waiters = await repeat(3, () => bench.enqueue());
  bench.settle(failing, "transient");
  await bench.pass(0);
  expect(waiters.map(tierOf)).toEqual(["cloud", "cloud", "cloud"]);
});

test("a tier of two targets goes to the less busy, and to the healthy one alone", async () => {
  const file = twoTiers();
  file.providers.other = file.providers.home;
  file.tiers.fast = ["home", "other"].map((provider) => ({ provider, model: "small" }));
  const bench = await startPool(file);
  const served = async (count) => (await repeat(count, () => bench.call())).map(({ provider }) => provider);
  expect(await served(4)).toEqual(["home", "other", "home", "other"]);
  await bench.admit();
  expect(await served(2)).toEqual(["other", "other"]);
  bench.pool.forceTarget("other", "small", "open");
  expect(await served(2)).toEqual(["home", "home"]);
});
