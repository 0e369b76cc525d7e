import { expect, test } from "vitest";
import { HOUR, MINUTE, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const start = (token_budget) => startPool(twoTiers({}, { token_budget }));
const CLOUD = { tiers: ["cloud"] };
const client = (limits, id = "agent") => ({ client: { id, name: id, localOnly: false, limits } });

test("per_hour rolls, and a refusal says when there is room again", async () => {
  const bench = await start({ per_hour: 1000, policy: "hard_stop" });
  await bench.call("transient", { tokens: 600 });
  await bench.pass(20 * MINUTE);
  await bench.call("cancelled", { tokens: 400 });
  const { refusal } = await bench.admit();
  expect(refusal).toMatchObject({ type: "budget_exceeded", retryAfter: 40 * 60 });
  expect(refusal.message).toMatch(/per_hour.*2030-01-15T13:00:00/);
  await bench.pass(40 * MINUTE);
  expect(await bench.admit()).toMatchObject({ lease: { tier: "fast" }, budgetUsed: 0.4 });
});

test("the owner is told at 80%, and alerted at the limit", async () => {
  const bench = await start({ per_hour: 1000 });
  await repeat(15, () => bench.call("ok", { tokens: 100 }));
  expect(bench.events.map(({ data, alert }) => [data.spent, alert])).toEqual([
    [800, undefined],
    [1000, "budget_hit"],
  ]);
});

test("the reservation of a request that died expires, and a late settlement is still booked", async () => {
  const bench = await start({ per_hour: 200, policy: "hard_stop" });
  const lost = await bench.admit();
  expect((await bench.admit()).refusal.message).toMatch(/reserved/);
  await bench.pass(75 * SECOND);
  expect(await bench.nextTier()).toBe("fast");
  bench.settle(lost, "ok", { tokens: 150 });
  expect(bench.pool.status().budgets.per_hour).toEqual({ spent: 150, reserved: 0, limit: 200 });
});

test("under escalate, a spent hour sends a cloud request to the cheapest local tier that fits", async () => {
  const file = twoTiers({}, { token_budget: { per_hour: 100, policy: "escalate" } }, { context_tokens: 1000 });
  file.tiers.long = { provider: "home", model: "long", context_tokens: 9000 };
  const bench = await startPool(file);
  await bench.call("ok", { tokens: 100 });
  expect(await bench.admit(CLOUD)).toMatchObject({ lease: { tier: "fast" }, demote: true });
  expect(await bench.nextTier({ ...CLOUD, promptTokens: 5000 })).toBe("long");
  expect((await bench.admit({ ...CLOUD, promptTokens: 50_000 })).lease).toBeUndefined();
});

test("ten payments of ten cents reach a dollar cap, even with budgets off, until midnight UTC", async () => {
  const bench = await start({ enabled: false, cloud_usd_per_day: 1 });
  await repeat(10, () => bench.call("ok", { usd: 0.1 }, CLOUD));
  await bench.restart();
  expect(await bench.admit(CLOUD)).toMatchObject({ skipped: [{ category: "budget_exceeded" }], retryAfter: 12 * 3600 });
  expect(await bench.nextTier({ tiers: ["cloud", "fast"] })).toBe("fast");
  await bench.pass(12 * HOUR);
  expect(await bench.nextTier(CLOUD)).toBe("cloud");
});

test.each(["warn_and_continue", "escalate", "hard_stop"])(
  "under %s, a spent cap closes only the cloud",
  async (policy) => {
    const bench = await start({ policy, cloud_usd_per_day: 1 });
    await bench.call("ok", { usd: 1 }, CLOUD);
    expect([(await bench.admit(CLOUD)).lease, await bench.nextTier()]).toEqual([undefined, "fast"]);
  },
);

test("a cap of zero allows no cloud call, and null allows any", async () => {
  expect((await (await start({ cloud_usd_per_day: 0 })).admit(CLOUD)).lease).toBeUndefined();
  const bench = await start({ cloud_usd_per_day: null });
  await bench.call("ok", { usd: 1e6 }, CLOUD);
  expect(await bench.nextTier(CLOUD)).toBe("cloud");
});

test("nonsense in reported usage neither switches a budget off nor refunds it", async () => {
  const bench = await start({});
  for (const amount of [2, Number.NaN, -5, 1]) await bench.call("ok", { tokens: amount, usd: amount }, CLOUD);
  expect(bench.pool.status().budgets).toMatchObject({ per_hour: { spent: 3 }, cloud_usd_per_day: { spent: 3 } });
});

test("a client's rate counts requests, not their retries nor its refusals, and binds no other client", async () => {
  const bench = await start({});
  const limited = client({ requests_per_minute: 2 });
  await repeat(2, () => bench.call("ok", {}, limited));
  expect(await bench.nextTier({ ...limited, first: false })).toBe("fast");
  await bench.pass(45 * SECOND);
  for (const { refusal } of await repeat(3, () => bench.admit(limited))) {
    expect(refusal).toMatchObject({ type: "rate_limited", retryAfter: 15 });
  }
  expect(await bench.nextTier(client({ requests_per_minute: 2 }, "other"))).toBe("fast");
  await bench.pass(15 * SECOND);
  expect(await bench.nextTier(limited)).toBe("fast");
});

test("a client's token budget is a hard stop under any policy, until midnight UTC", async () => {
  const bench = await start({ policy: "warn_and_continue" });
  const limited = client({ tokens_per_day: 500 });
  await bench.call("ok", { tokens: 500 }, limited);
  expect((await bench.admit(limited)).refusal).toMatchObject({ type: "budget_exceeded", retryAfter: 12 * 3600 });
  expect(await bench.nextTier()).toBe("fast");
  await bench.pass(12 * HOUR);
  expect(await bench.nextTier(limited)).toBe("fast");
});

test("a client's cloud budget closes the cloud to that client alone", async () => {
  const bench = await start({});
  const limited = { ...client({ cloud_usd_per_day: 0.5 }), tiers: ["cloud", "fast"] };
  await bench.call("ok", { usd: 0.5 }, limited);
  expect([await bench.nextTier(limited), await bench.nextTier(CLOUD)]).toEqual(["fast", "cloud"]);
});

test("a local-only client gets no cloud target, by a tier or by name", async () => {
  const bench = await start({});
  const local = { client: { id: "agent", name: "agent", localOnly: true } };
  bench.pool.forceTarget("home", "small", "open");
  expect((await bench.admit(local)).lease).toBeUndefined();
  for (const request of [CLOUD, { tiers: ["embeddings"], target: { provider: "paid", model: "any" } }]) {
    expect((await bench.admit({ ...local, ...request })).refusal.type).toBe("permission_error");
  }
});

test.each([
  ["per_hour", { per_hour: 200, policy: "hard_stop" }, {}],
  ["cloud_usd_per_day", { cloud_usd_per_day: 0.002 }, {}],
  ["a client's tokens_per_day", {}, client({ tokens_per_day: 200 })],
  ["a client's cloud_usd_per_day", {}, client({ cloud_usd_per_day: 0.002 })],
])(
  "while %s is only reserved, requests wait their turn; once it is spent, they are refused",
  async (_, budget, who) => {
    const bench = await start(budget);
    const request = { ...CLOUD, ...who };
    const holder = await bench.admit(request);
    const waiters = await repeat(3, () => bench.enqueue(request));
    const impatient = bench.enqueue({ ...request, maxWaitMs: 8 * SECOND });
    const fate = ({ admission }) => admission && (admission.lease ? "served" : "refused");
    await bench.pass(8 * SECOND);
    expect([...waiters, impatient].map(fate)).toEqual([undefined, undefined, undefined, "refused"]);
    bench.settle(holder, "ok", { tokens: 1, usd: 1e-6 });
    await bench.pass(0);
    expect(waiters.map(fate)).toEqual(["served", undefined, undefined]);
    bench.settle(waiters[0].admission, "ok", { tokens: 200, usd: 0.002 });
    await bench.pass(0);
    expect(waiters.map(fate)).toEqual(["served", "refused", "refused"]);
  },
);
