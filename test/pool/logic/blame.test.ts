import { expect, test } from "vitest";
import { listing, MINUTE, macAndRouter, repeat, SECOND, startPool } from "../support/bench.ts";

const start = async (options) => listing(await startPool(macAndRouter(options)));
const failThrice = (bench, request) => repeat(3, () => bench.call("transient", {}, request));
const answering = (result) => async () => ({ result });
const never = () => new Promise(() => {});

test.each([
  ["ok", "healthy"],
  ["busy", "healthy"],
  ["request", "healthy"],
  ["transient", "degraded"],
  ["unreachable", "degraded"],
  ["model_unavailable", "unavailable"],
])("after three failures, a canary that ends as %s leaves the target %s", async (result, health) => {
  const bench = await start({ fast: { context_tokens: 8000 } });
  bench.canary = answering(result);
  await failThrice(bench);
  expect(bench.target().health).toBe(health);
  expect(bench.canaries).toMatchObject([{ model: "small", embeddings: false, contextTokens: 8000 }]);
});

test("a 404 about one request does not mark a local model missing", async () => {
  const bench = await start();
  bench.canary = answering("ok");
  await bench.call("model_unavailable");
  expect(await bench.nextTier()).toBe("fast");
});

test("a trial that fails for its own reasons closes the breaker by the canary", async () => {
  const bench = await start();
  await failThrice(bench);
  await bench.pass(2 * MINUTE);
  bench.canary = answering("ok");
  await bench.call("transient");
  expect(bench.told("breaker")).toEqual(["open", "half_open", "closed"]);
});

test("a target serves while its canary waits, and is given up on if the canary hangs", async () => {
  const bench = await start({ reliability: { timeouts: { first_token_seconds: 8 } } });
  bench.canary = never;
  await failThrice(bench);
  await bench.pass(7 * SECOND);
  expect((await failThrice(bench)).map(({ tier }) => tier)).toEqual(["fast", "fast", "fast"]);
  await bench.pass(SECOND);
  expect([bench.target().breaker.state, bench.canaries.map(({ signal }) => signal.aborted)]).toEqual(["open", [true]]);
});

test("a canary's time does not run behind an earlier call, nor while the agent says that it waits", async () => {
  const bench = await start({ reliability: { timeouts: { first_token_seconds: 8 } } });
  bench.canary = never;
  const earlier = await bench.admit();
  await failThrice(bench);
  await bench.pass(MINUTE);
  await bench.settle(earlier, "cancelled");
  bench.canaries[0].onProgress(true);
  await bench.pass(MINUTE);
  expect(bench.target().health).toBe("healthy");
});

test("a canary that the agent has begun on runs out of time, though earlier calls still wait behind it", async () => {
  const bench = await start({ reliability: { timeouts: { first_token_seconds: 8 } } });
  bench.canary = never;
  const waiting = await bench.admit();
  await failThrice(bench);
  bench.canaries[0].onProgress(false);
  await bench.pass(9 * SECOND);
  expect([bench.target().breaker.state, bench.pool.renew(waiting.lease.id).stalled]).toEqual(["open", true]);
});

test.each([
  [MINUTE, 0],
  [4 * MINUTE, 1],
])("a client that gives up after %d ms of silence costs %d canaries", async (silentMs, canaries) => {
  const bench = await start();
  await bench.call("cancelled", { silentMs });
  expect(bench.canaries).toHaveLength(canaries);
});

test("a success ends the canary, and no timer is left", async () => {
  const bench = await start();
  bench.canary = ({ signal }) =>
    new Promise((resolve) => signal.addEventListener("abort", () => resolve({ result: "transient" })));
  await failThrice(bench);
  await bench.call("ok");
  expect([bench.target().health, bench.canaries[0].signal.aborted, bench.timers.size]).toEqual(["healthy", true, 0]);
});

test("a canary keeps within max_concurrency", async () => {
  const bench = await start({ home: { max_concurrency: 1 } });
  const verdict = Promise.withResolvers();
  bench.canary = () => verdict.promise;
  await failThrice(bench);
  const waiter = bench.enqueue();
  await bench.pass(SECOND);
  expect(waiter.admission).toBeUndefined();
  verdict.resolve({ result: "ok" });
  await bench.pass(0);
  expect(waiter.admission.lease.tier).toBe("fast");
});

test("failed embeddings are checked by an embedding, and do not take a chat model out", async () => {
  const bench = await start();
  bench.canary = async ({ embeddings }) => ({ result: embeddings ? "transient" : "ok" });
  await failThrice(bench, { tiers: ["fast"], target: { provider: "home", model: "small" }, maxTokens: 0 });
  expect([bench.canaries.map(({ embeddings }) => embeddings), bench.target().health]).toEqual([
    [true, false],
    "healthy",
  ]);
});

test.each([
  ["has the model", { status: "ok", models: [{ id: "big" }] }, true],
  ["cannot be had", { status: "down" }, true],
  ["lacks the model", { status: "ok", models: [{ id: "other" }] }, false],
])("after a cloud 404, with a model list that %s, the target is in service: %j", async (_, list, inService) => {
  const bench = await startPool(macAndRouter());
  bench.list = async () => list;
  await bench.call("model_unavailable", {}, { tiers: ["cloud"] });
  expect([(await bench.admit({ tiers: ["cloud"] })).lease !== undefined, bench.canaries]).toEqual([inService, []]);
});

test("a half-open target takes other turns once its trial streams, also after the Ledger has slept", async () => {
  const bench = await start();
  await failThrice(bench);
  await bench.pass(2 * MINUTE);
  const { lease } = await bench.admit();
  expect([lease.trial, await bench.nextTier()]).toEqual([true, "cloud"]);
  bench.pool.renew(lease.id, true);
  await bench.restart();
  expect(await bench.nextTier()).toBe("fast");
});
