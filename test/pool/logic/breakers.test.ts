import { expect, test } from "vitest";
import { DAY, HOUR, keys, MINUTE, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const NO_PROBES = { health_probe_seconds: 1e6 };
const start = (settings = {}, home = {}) =>
  startPool(twoTiers(home, { circuit_breaker: { ...NO_PROBES, ...settings } }));

async function opened(settings) {
  const bench = await start(settings);
  await repeat(3, () => bench.call("transient"));
  return bench;
}

test.each(["transient", "timeout", "unreachable"])("three %s failures open the breaker", async (result) => {
  const bench = await start();
  const leases = await repeat(3, () => bench.call(result, { reason: "it broke" }));
  expect(leases.map(({ tier }) => tier)).toEqual(["fast", "fast", "fast"]);
  expect(await bench.admit()).toMatchObject({
    lease: { tier: "cloud" },
    skipped: [{ tier: "fast", outcome: "preempted_open", category: "circuit_open", latency_ms: 0 }],
  });
  expect(bench.target()).toMatchObject({ health: "degraded", reason: "it broke", breaker: { state: "open" } });
  expect((await bench.admit({ tiers: ["fast"] })).retryAfter).toBe(120);
});

test.each(["backpressure", "busy", "request", "cancelled"])("%s never counts against a breaker", async (result) => {
  const bench = await start();
  const leases = await repeat(10, () => bench.call(result, { retryAfterMs: 0 }));
  expect(new Set(leases.map(({ tier }) => tier))).toEqual(new Set(["fast"]));
  expect(bench.target().breaker).toMatchObject({ state: "closed", failures: 0 });
});

test("a success resets the count", async () => {
  const bench = await start();
  for (const result of ["transient", "transient", "ok", "transient", "transient"]) await bench.call(result);
  expect(bench.target().breaker).toMatchObject({ state: "closed", failures: 2 });
});

test.each([
  [600, 10 * MINUTE],
  [1e7, DAY],
])("with a window of %d s, failures are forgotten after %d ms", async (failure_window_seconds, ms) => {
  const bench = await start({ failure_window_seconds });
  await repeat(2, () => bench.call("transient"));
  await bench.pass(ms - 1);
  expect(bench.target().breaker.failures).toBe(2);
  await bench.pass(1);
  await bench.call("transient");
  expect(bench.target().breaker).toMatchObject({ state: "closed", failures: 1 });
});

test("half-open lets probe_concurrency trials through, and closes after success_threshold", async () => {
  const bench = await opened({ probe_concurrency: 2, success_threshold: 2 });
  await bench.pass(2 * MINUTE);
  const [first, second, third] = await repeat(3, () => bench.admit());
  expect([first, second, third].map(({ lease }) => lease.tier)).toEqual(["fast", "fast", "cloud"]);
  bench.settle(first);
  expect(bench.target().breaker.state).toBe("half_open");
  bench.settle(second);
  expect(bench.told("breaker")).toEqual(["open", "half_open", "closed"]);
});

test("a failed trial starts a whole new cooldown", async () => {
  const bench = await opened();
  await bench.pass(2 * MINUTE);
  await bench.call("transient");
  await bench.pass(2 * MINUTE - 1);
  expect(await bench.nextTier()).toBe("cloud");
  await bench.pass(1);
  expect(await bench.nextTier()).toBe("fast");
});

test("a call that began before the breaker opened neither closes it nor prolongs it", async () => {
  const bench = await start();
  const [good, bad] = await repeat(2, () => bench.admit());
  await repeat(3, () => bench.call("transient"));
  const { breaker } = bench.target();
  await bench.pass(SECOND);
  bench.settle(good);
  bench.settle(bad, "transient");
  expect(bench.target().breaker).toEqual(breaker);
});

test("a trial that never reports back does not wedge the breaker", async () => {
  const bench = await opened();
  await bench.pass(2 * MINUTE);
  await bench.admit();
  expect(await bench.nextTier()).toBe("cloud");
  await bench.pass(75 * SECOND);
  expect(await bench.nextTier()).toBe("fast");
});

test("a clock that steps back does not lengthen a cooldown, even across a restart", async () => {
  const bench = await opened();
  bench.stepWallClock(-5 * HOUR);
  await bench.restart();
  expect(await bench.nextTier()).toBe("cloud");
  await bench.pass(2 * MINUTE);
  expect(await bench.nextTier()).toBe("fast");
});

test("a disabled breaker never opens", async () => {
  expect(await (await opened({ enabled: false })).nextTier()).toBe("fast");
});

test("an open breaker ends the walk where escalate_on leaves out server errors", async () => {
  const bench = await opened();
  expect((await bench.admit({ moveOn: ["timeout"] })).lease).toBeUndefined();
});

test("one key that fails while its sibling works opens its own breaker", async () => {
  const bench = await start({}, { keys: keys({ a: {}, b: {} }) });
  const used = await repeat(9, async () => {
    const admission = await bench.admit();
    bench.settle(admission, admission.lease.key.label === "a" ? "transient" : "ok");
    return admission.lease.key.label;
  });
  expect(used.join("")).toBe("abababbbb");
  expect([bench.key("a").state, bench.target().breaker.state]).toEqual(["open", "closed"]);
  await bench.pass(2 * MINUTE);
  await bench.call();
  expect(bench.key("a").breaker.state).toBe("closed");
});

test("when every key fails, the target is blamed and the keys are not", async () => {
  const bench = await start({}, { keys: keys({ a: {}, b: {} }) });
  await repeat(3, () => bench.call("transient"));
  expect([bench.target().breaker.state, bench.key("a").state, bench.key("b").state]).toEqual([
    "open",
    "active",
    "active",
  ]);
});

test("a missing model is skipped for five minutes, with its breaker closed", async () => {
  const bench = await start();
  await bench.call("model_unavailable");
  await bench.pass(5 * MINUTE - 1);
  expect((await bench.admit()).skipped).toMatchObject([{ category: "model_unavailable" }]);
  expect(bench.target()).toMatchObject({ health: "unavailable", breaker: { state: "closed" } });
  await bench.pass(1);
  expect(await bench.nextTier()).toBe("fast");
});

test("timeouts of calls that a later success has overtaken do not open the breaker", async () => {
  const bench = await start();
  const stalled = await repeat(3, () => bench.admit());
  await bench.call("ok");
  for (const admission of stalled) bench.settle(admission, "timeout");
  expect(bench.target().breaker).toMatchObject({ state: "closed", failures: 0 });
  for (const admission of await repeat(3, () => bench.admit())) await bench.settle(admission, "timeout");
  expect(bench.target().breaker.state).toBe("open");
});
