import { describe, expect, test } from "vitest";
import { spendingOf } from "../../../src/pipeline/spending.ts";
import { DAY, HOUR, listing, MINUTE, macAndRouter, repeat, SECOND, startPool } from "../support/bench.ts";

const PRICE = { input: 100, output: 1000 };
/** With its margin the prompt reserves 10 cents, and so does the output. */
const CALL = { tiers: ["cloud"], promptTokens: 800, maxTokens: 100, session: "one" };
const capped = (cloud_usd_per_day) => ({ reliability: { token_budget: { cloud_usd_per_day } } });
const start = async (options, prices = [PRICE], ...others) =>
  listing(await startPool(macAndRouter(options)), {}, { prices }, ...others);
const priceShown = (bench) => bench.pool.status().tiers[1].targets[0].price;

async function reservedFor(bench, request) {
  const admission = await bench.admit({ ...CALL, ...request });
  const { reserved } = bench.cloudBudget();
  await bench.settle(admission, "cancelled");
  return Number(reserved.toFixed(6));
}

describe("a reservation", () => {
  const DEAR = { id: "dear", prices: [{ input: 200, output: 500 }] };

  test.each([
    ["is at the listed price", {}, [PRICE], {}, 0.2],
    ["is at the owner's price", { cloud: { usd_per_million: { input: 0, output: 10 } } }, [PRICE], {}, 0.001],
    ["takes what the owner left out from the list", { cloud: { usd_per_million: { input: 0 } } }, [PRICE], {}, 0.1],
    ["covers every choice", {}, [PRICE], { choices: 3 }, 0.4],
    ["covers a cache write and a fee", {}, [{ ...PRICE, cacheWrite: 125, fee: 0.5 }], {}, 0.725],
    ["takes a long prompt's price", {}, [PRICE, { input: 200, output: 2000, fromPromptTokens: 900 }], {}, 0.4],
    ["but not for a short one", {}, [PRICE, { input: 200, output: 2000, fromPromptTokens: 9000 }], {}, 0.2],
    ["is for the larger of two estimates", {}, [PRICE], { estimatedTokens: 1600 }, 0.3],
    ["covers the models to fall back on", {}, [PRICE], { extras: { models: ["dear"], plugins: [] } }, 0.3],
    ["covers a web search", {}, [PRICE], { extras: { models: [], plugins: [{ id: "web", max_results: 2 }] } }, 0.608],
  ])("%s", async (_, options, prices, request, usd) => {
    expect(await reservedFor(await start(options, prices, DEAR), request)).toBe(usd);
  });

  test("for embeddings is at their own tier's price", async () => {
    const bench = await start({ cloud: { usd_per_million: { input: 1, output: 0 } } });
    const target = { provider: "paid", model: "big" };
    expect(await reservedFor(bench, { tiers: ["embeddings"], target, maxTokens: 0 })).toBe(0.001);
  });

  test("rises with a reported cost, does not fall with a cache hit, and follows a new price", async () => {
    const bench = await start({}, [{ input: 10, output: 100 }]);
    for (const usd of [0.06, 0.001]) await bench.call("ok", { promptTokens: 1000, tokens: 1100, usd }, CALL);
    expect([await reservedFor(bench), priceShown(bench).source]).toEqual([0.06, "reported"]);
    await bench.restart({ file: macAndRouter({ cloud: { usd_per_million: PRICE } }) });
    expect(await reservedFor(bench)).toBe(0.2);
  });
});

describe("OpenRouter's model list", () => {
  test("is fetched ahead of the first cloud call, kept through a restart, and fetched again after hours", async () => {
    const bench = await start();
    const fetches = () => bench.lists.filter((provider) => provider === "paid").length;
    await bench.call();
    await bench.restart();
    await bench.pass(5 * HOUR);
    await bench.call("ok", {}, CALL);
    expect([fetches(), priceShown(bench)]).toEqual([1, { ...PRICE, source: "listed" }]);
    await bench.pass(HOUR);
    bench.list = (provider) => (provider === "paid" ? new Promise(() => {}) : bench.health(provider));
    expect([await reservedFor(bench), fetches()]).toEqual([0.2, 2]);
  });

  test("is never fetched without a key", async () => {
    const bench = listing(await startPool(macAndRouter(), { env: {} }));
    await bench.admit(CALL);
    await Promise.all([bench.pool.describeTiers(), bench.pool.refreshStatus()]);
    expect([bench.lists, priceShown(bench)]).toEqual([["home"], null]);
  });

  test("without the model, the price is assumed, and the owner is told once a day", async () => {
    const bench = await start({}, []);
    await repeat(3, () => bench.call("ok", {}, CALL).then(() => bench.pass(DAY / 2)));
    expect(priceShown(bench)).toEqual({ input: 3, output: 15, source: "assumed" });
    expect(bench.told("warning", "price")).toEqual(["assumed", "assumed"]);
  });
});

describe("a cap", () => {
  test("lowers the output limit to what is left, over all choices", async () => {
    const { lease } = await (await start(capped(1))).admit({ ...CALL, maxTokens: 16_000, choices: 3 });
    expect(lease).toMatchObject({ maxTokens: 300, limitedBy: "budget" });
  });

  test.each([{ promptTokens: 9000 }, { choices: 128 }])("refuses what it cannot cover: %j", async (request) => {
    const admission = await (await start(capped(1))).admit({ ...CALL, ...request });
    expect(admission).toMatchObject({ skipped: [{ category: "budget_exceeded" }], retryAfter: 12 * 3600 });
  });

  test("cuts no reply for another call's reservation, unless the request cannot wait", async () => {
    const bench = await start(capped(1));
    const asked = { ...CALL, maxTokens: 500 };
    const holder = await bench.admit(asked);
    const waiter = bench.enqueue(asked);
    expect((await bench.call("cancelled", {}, asked)).maxTokens).toBe(300);
    await bench.settle(holder);
    expect(waiter.admission.lease.maxTokens).toBe(500);
  });
});

describe("a call whose cost is not known", () => {
  const spent = (bench) => Number(bench.cloudBudget().spent.toFixed(6));
  const ABANDONED = { usd: 0.08, unfinished: true, generationId: "gen-1" };

  test("is booked at its reservation, then at OpenRouter's record once there is one", async () => {
    const bench = await start();
    await bench.call("cancelled", ABANDONED, CALL);
    await bench.pass(10 * SECOND);
    expect(spent(bench)).toBe(0.2);
    bench.billedUsd = async (id) => (id === "gen-1" ? 0.09 : undefined);
    await bench.pass(MINUTE);
    expect([spent(bench), bench.pool.status().clients[0].cloud_usd_today, bench.timers.size]).toEqual([0.09, 0.09, 0]);
  });

  test("stays at its reservation where there is no record, and the look-ups end", async () => {
    const bench = await start();
    await bench.call("cancelled", ABANDONED, CALL);
    await bench.pass(10 * MINUTE);
    expect([spent(bench), bench.timers.size]).toEqual([0.2, 0]);
  });

  test("is charged after a kill, even one just after the call began", async () => {
    const bench = await start();
    await bench.admit(CALL);
    await bench.restart({ kill: true });
    await bench.pool.refreshStatus();
    expect([spent(bench), bench.cloudBudget().reserved]).toEqual([0.2, 0]);
  });

  test("is corrected after a restart by the id that came with a renewal", async () => {
    const bench = await start();
    bench.pool.renew((await bench.admit(CALL)).lease.id, true, "gen-1");
    bench.billedUsd = async () => 0.11;
    await bench.restart();
    await bench.call();
    await bench.pass(SECOND);
    expect(spent(bench)).toBe(0.11);
  });

  test("is charged when its lease expires, but not twice if it was only slow", async () => {
    const bench = await start();
    const slow = await bench.admit(CALL);
    await bench.pass(2 * MINUTE);
    expect(spent(bench)).toBe(0.2);
    bench.pool.renew(slow.lease.id);
    expect(spent(bench)).toBe(0);
    await bench.pass(2 * MINUTE);
    expect(spent(bench)).toBe(0.2);
    await bench.settle(slow, "ok", { usd: 0.15 });
    expect(spent(bench)).toBe(0.15);
  });

  test.each([
    ["midnight", (bench) => bench.pass(2 * SECOND)],
    ["a reset", (bench) => bench.pool.resetBudget("cloud_usd_per_day")],
  ])("gives nothing back to what was spent after %s", async (name, startAgain) => {
    const bench = await start();
    if (name === "midnight") await bench.pass(12 * HOUR - SECOND);
    await bench.call("cancelled", ABANDONED, CALL);
    await startAgain(bench);
    await bench.call("ok", { usd: 0.5 }, CALL);
    bench.billedUsd = async () => 0;
    await bench.pass(MINUTE);
    expect(spent(bench)).toBe(0.5);
  });
});

test.each([
  ["a cost", { cost: 0.5 }, 0.5],
  [
    "a cost that includes the vendor's",
    { cost: 0.5, is_byok: false, cost_details: { upstream_inference_cost: 0.5 } },
    0.5,
  ],
  ["the owner's vendor key", { cost: 0.25, is_byok: true, cost_details: { upstream_inference_cost: 5 } }, 5.25],
  ["a vendor's cost above the fee", { cost: 0, cost_details: { upstream_inference_cost: 5 } }, 5],
  ["the owner's vendor key but no vendor's cost", { cost: 0, is_byok: true }, 0.2],
  ["nonsense", { cost: -1 }, 0.2],
])("usage with %s", (_, reported, usd) => {
  const usage = { prompt_tokens: 1000, completion_tokens: 100, total_tokens: 1100, ...reported };
  expect(spendingOf({ cloud: true, usdPerMillion: PRICE }, usage).usd).toBe(usd);
});
