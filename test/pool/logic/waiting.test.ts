import { expect, test } from "vitest";
import { listing, MINUTE, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const PATIENT = { maxWaitMs: 10 * MINUTE };

test("a local slot is waited for as long as the request allows", async () => {
  const bench = await startPool(twoTiers({ max_concurrency: 1 }));
  const holder = await bench.admit();
  const waiter = bench.enqueue(PATIENT);
  await repeat(18, () => bench.pass(30 * SECOND).then(() => bench.pool.renew(holder.lease.id)));
  await bench.settle(holder);
  expect(waiter.admission.lease.tier).toBe("fast");
});

test.each([
  [undefined, 30],
  [50, 50],
])("with max_wait_seconds %s, a cloud slot is waited for %d s", async (max_wait_seconds, seconds) => {
  const bench = await startPool(twoTiers({ cloud: true, max_concurrency: 1 }, { queue: { max_wait_seconds } }));
  await bench.admit();
  const waiter = bench.enqueue({ ...PATIENT, tiers: ["fast"] });
  await bench.pass(seconds * SECOND - 1);
  expect(waiter.admission).toBeUndefined();
  await bench.pass(1);
  expect(waiter.admission.skipped).toMatchObject([{ cause: "busy" }]);
});

test("a key that cools for a minute is not waited for", async () => {
  const bench = await startPool(twoTiers());
  await bench.call("backpressure");
  expect((await bench.admit({ ...PATIENT, tiers: ["fast"] })).retryAfter).toBe(60);
});

test("a renewal tells whether the calls ahead are moving, and a later call is no movement", async () => {
  const bench = await startPool(twoTiers());
  const [first, second, mine] = await repeat(3, () => bench.admit());
  await bench.pass(2 * SECOND);
  const later = await bench.admit();
  const renew = () => bench.pool.renew(mine.lease.id);
  expect(renew()).toEqual({ ahead: 2 });
  await bench.settle(first);
  await bench.pass(5 * SECOND);
  await bench.settle(second);
  await bench.pass(SECOND);
  await bench.settle(later);
  await bench.restart();
  expect(renew()).toEqual({ ahead: 0, movedMsAgo: SECOND });
});

test("a call that was admitted a moment later may have reached the server first, so its end is movement", async () => {
  const bench = await startPool(twoTiers());
  const [mine, overtaker] = await repeat(2, () => bench.admit());
  await bench.pass(5 * SECOND);
  await bench.settle(overtaker);
  await bench.pass(SECOND);
  expect(bench.pool.renew(mine.lease.id)).toEqual({ ahead: 0, movedMsAgo: SECOND });
});

test.each([
  ["openai", [100], true],
  ["openai", [30_000], undefined],
  ["agent", [100], undefined],
  ["agent", [100, 100], true],
  ["agent", [30_000, 30_000], undefined],
  ["agent", [100, "ok", 100], undefined],
])("on an %s provider, timeouts of prompts of %j end a short prompt's wait: %s", async (type, sizes, stalled) => {
  const bench = listing(await startPool(twoTiers({ type }, { circuit_breaker: { enabled: false } })));
  const ahead = await repeat(sizes.length, (index) => bench.admit({ promptTokens: Number(sizes[index]) || 100 }));
  const mine = await bench.admit();
  for (const [index, call] of ahead.entries()) await bench.settle(call, sizes[index] === "ok" ? "ok" : "timeout");
  expect(bench.pool.renew(mine.lease.id).stalled).toBe(stalled);
});

test("a cloud target of the same tier does not take the place of a local one's retries", async () => {
  const file = twoTiers();
  file.tiers.fast = [file.tiers.fast, file.tiers.cloud];
  expect((await (await startPool(file)).admit()).lease).toMatchObject({ cloud: false, hasOtherTarget: false });
});

test.each([
  ["has been restarted too", async () => [], "fast"],
  ["still runs the request", async () => ["held"], "cloud"],
  ["cannot be asked", () => Promise.reject(new Error("overloaded")), "cloud"],
])("a Ledger that starts with a lease whose Session %s", async (_, running, tier) => {
  const bench = await startPool(twoTiers({ max_concurrency: 1 }));
  await bench.admit({ requestId: "held", session: "one" });
  await bench.restart();
  const asked = [];
  bench.running = (session) => asked.push(session) && running();
  expect([await repeat(2, () => bench.nextTier()), asked]).toEqual([[tier, tier], ["one"]]);
});

test("a revoked key's waiting request is refused, and its Session is named for one that holds a lease", async () => {
  const bench = await startPool(twoTiers({ max_concurrency: 1 }));
  const client = { id: "agent", name: "agent", localOnly: false, keyHash: "hash" };
  await bench.admit({ client, requestId: "held", session: "one" });
  const [doomed, other] = [bench.enqueue({ client }), bench.enqueue()];
  bench.revoked.add("hash");
  expect([...bench.pool.dropRevoked()]).toEqual([["one", ["held"]]]);
  await bench.pass(0);
  expect([doomed.admission.refusal.type, other.admission]).toEqual(["authentication_error", undefined]);
});
