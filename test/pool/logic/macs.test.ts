import { describe, expect, test } from "vitest";
import { listing, MINUTE, repeat, SECOND, startPool, twoTiers } from "../support/bench.ts";

const mac = (bench) => bench.pool.status().macs[0];
const reporting = () => async () => ({ status: "ok", models: [{ id: "small:latest" }] });

describe("a sleeping Mac", () => {
  test("one failure takes all its tiers out, for as long as probes fail, and one probe brings them back", async () => {
    const file = twoTiers({ type: "agent" }, {}, { context_tokens: 8000 });
    file.tiers = { fast: file.tiers.fast, long: { ...file.tiers.fast, model: "long" }, cloud: file.tiers.cloud };
    const bench = await startPool(file);
    const asleep = bench.health;
    bench.health = reporting();
    await bench.call("unreachable", { reason: "the tunnel is not connected" });
    bench.health = asleep;
    const tiers = await repeat(20, () => bench.pass(MINUTE).then(() => bench.nextTier()));
    expect(new Set(tiers)).toEqual(new Set(["cloud"]));
    expect(bench.events.flatMap(({ alert }) => alert ?? [])).toEqual(["mac_offline"]);
    bench.health = reporting();
    await bench.pass(30 * SECOND);
    expect([mac(bench).state, await bench.nextTier()]).toEqual(["online", "fast"]);
  });

  test("the first turn after it wakes stays home, and a turn while it sleeps is hardly delayed", async () => {
    const bench = await startPool(twoTiers({ type: "agent" }));
    await bench.nextTier();
    await bench.pass(2 * SECOND);
    bench.health = () => new Promise(() => {});
    const waiter = bench.enqueue();
    await bench.pass(300);
    expect(waiter.admission).toMatchObject({ lease: { tier: "cloud" }, skipped: [{ cause: "offline" }] });
    await listing(bench).pass(6 * SECOND);
    expect(await bench.nextTier()).toBe("fast");
  });

  test("a first probe that fails is the request's failed attempt", async () => {
    const bench = await startPool(twoTiers({ type: "agent" }));
    bench.health = async () => ({ status: "down", reason: "wrong secret", category: "upstream_refused" });
    expect(await bench.admit()).toMatchObject({
      lease: { tier: "cloud" },
      skipped: [{ outcome: "failed", category: "upstream_refused", reason: "wrong secret" }],
    });
  });

  test("the Macs of several tiers are first asked together, so their silences do not add up", async () => {
    const file = twoTiers({ type: "agent" });
    file.providers.other = file.providers.home;
    file.tiers = { fast: file.tiers.fast, long: { provider: "other", model: "long" }, cloud: file.tiers.cloud };
    const bench = await startPool(file);
    bench.health = () => new Promise(() => {});
    const waiter = bench.enqueue();
    await bench.pass(4 * SECOND);
    expect(waiter.admission.lease.tier).toBe("cloud");
  });

  test("one late probe does not take a serving Mac offline, but a second does", async () => {
    const bench = listing(await startPool(twoTiers({ type: "agent" })));
    const { lease } = await bench.admit();
    bench.list = () => new Promise(() => {});
    const states = await repeat(2, async () => {
      await bench.pass(30 * SECOND);
      bench.pool.renew(lease.id);
      await bench.nextTier();
      await bench.pass(4 * SECOND);
      return mac(bench).state;
    });
    expect(states).toEqual(["online", "offline"]);
  });

  test("a call that finds the Mac gone is overruled by one that it answered meanwhile", async () => {
    const bench = listing(await startPool(twoTiers({ type: "agent" })));
    const unlucky = await bench.admit();
    await bench.pass(SECOND);
    await bench.call("ok");
    await bench.settle(unlucky, "unreachable");
    expect(mac(bench).state).toBe("online");
  });

  test("a Mac that has just connected is back at once, with its queue and models in the status", async () => {
    const bench = await startPool(twoTiers({ type: "agent" }));
    expect(await bench.nextTier()).toBe("cloud");
    const queue = { running: 1, waiting: 2, slots: 1 };
    const models = [{ id: "small", contextTokens: 8192, speed: { output: 40 }, loads: 3 }];
    bench.health = async () => ({ status: "ok", models, queue });
    bench.pool.probeNow("home");
    await bench.pass(0);
    const shown = { context_tokens: 8192, speed: { output: 40 }, loads: 3 };
    expect([mac(bench), bench.target()]).toMatchObject([{ state: "online", queue, models: [shown] }, shown]);
  });

  test("a Mac that answers a probe with an error is not offline", async () => {
    const bench = await startPool(twoTiers({ type: "agent" }));
    bench.health = async () => ({ status: "down", result: "model_unavailable" });
    expect([await bench.nextTier(), mac(bench).state]).toEqual(["fast", "online"]);
  });
});

describe("memory pressure", () => {
  const COMPLEX = { complex: true };
  const CRITICAL = { level: "critical", swapGrowing: false };
  const NORMAL = { level: "normal", swapGrowing: false };

  async function under(memory, memory_pressure = {}) {
    const bench = await startPool(twoTiers({ type: "agent" }, { memory_pressure }, { context_tokens: 8000 }));
    bench.health = async () => ({ status: "ok", memory });
    await bench.call("ok", { memory });
    return bench;
  }

  test.each([
    ["critical", false, "cloud"],
    ["warning", true, "cloud"],
    ["warning", false, "fast"],
    ["normal", true, "fast"],
  ])("after a minute at %s with swap growing: %s, a complex request goes to %s", async (level, swapGrowing, tier) => {
    const bench = await under({ level, swapGrowing });
    await bench.pass(MINUTE - 1);
    expect(await bench.nextTier(COMPLEX)).toBe("fast");
    await bench.pass(1);
    expect([await bench.nextTier(COMPLEX), await bench.nextTier()]).toEqual([tier, "fast"]);
  });

  test("a break in the pressure starts the count again", async () => {
    const bench = await under(CRITICAL);
    await bench.pass(50 * SECOND);
    for (const memory of [NORMAL, CRITICAL]) await bench.call("ok", { memory });
    await bench.pass(50 * SECOND);
    expect(await bench.nextTier(COMPLEX)).toBe("fast");
  });

  test("with no cloud allowed or left, complex requests stay home", async () => {
    const bench = await under(CRITICAL);
    await bench.pass(MINUTE);
    expect(await bench.nextTier({ ...COMPLEX, client: { id: "a", name: "a", localOnly: true } })).toBe("fast");
    await bench.call("ok", { usd: 10 }, COMPLEX);
    expect(await bench.admit(COMPLEX)).toMatchObject({ lease: { tier: "fast" }, pressure: "critical" });
  });

  test("recovery is noticed while everything goes to the cloud, and each change is logged", async () => {
    const bench = await under(CRITICAL);
    const tiers = await repeat(10, () => bench.pass(MINUTE).then(() => bench.nextTier(COMPLEX)));
    expect(new Set(tiers)).toEqual(new Set(["cloud"]));
    bench.health = async () => ({ status: "ok", memory: NORMAL });
    await bench.pass(30 * SECOND);
    expect(await bench.nextTier(COMPLEX)).toBe("fast");
    expect(bench.told("memory_pressure", "level")).toEqual(["critical", "critical", "normal"]);
    expect(bench.told("memory_pressure", "sustained")).toEqual([false, true, false]);
  });

  test("an old reading is unknown, never pressure", async () => {
    const bench = await under(CRITICAL);
    await bench.pass(60 * MINUTE);
    expect(mac(bench).memory).toEqual({ level: "unknown", sustained: false });
    expect(await bench.nextTier(COMPLEX)).toBe("fast");
  });

  test("switched off, it moves nothing", async () => {
    const bench = await under(CRITICAL, { enabled: false });
    await bench.pass(MINUTE);
    expect(await bench.nextTier(COMPLEX)).toBe("fast");
  });
});
