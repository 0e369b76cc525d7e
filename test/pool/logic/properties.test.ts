// Random histories, each checked against a model that is too simple to be wrong in the same way.
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { newBucket, takeToken, tokenFreeAt } from "../../../src/pool/meters/token-bucket.ts";
import {
  addToWindow,
  EXACT_ENTRIES,
  GRAINS_PER_WINDOW,
  windowFreeAt,
  windowTotal,
} from "../../../src/pool/meters/window.ts";
import { HOUR, keys, SECOND, startPool, twoTiers } from "../support/bench.ts";

const RUNS = { seed: 20300115, numRuns: 100 };
const int = (min, max) => fc.integer({ min, max });
const list = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength, size: "max" });

test("a breaker follows the three-state model", async () => {
  const settings = fc.record({
    failure_threshold: int(1, 4),
    failure_window_seconds: int(2, 30),
    cooldown_seconds: int(1, 10),
    success_threshold: int(1, 3),
  });
  const step = fc.tuple(int(0, 4), fc.constantFrom("ok", "transient", "timeout", "backpressure", "request"));
  const property = fc.asyncProperty(settings, list(step, 20, 50), async (rules, steps) => {
    const bench = await startPool(twoTiers({}, { circuit_breaker: { ...rules, health_probe_seconds: 1e6 } }));
    let [now, failures, openedAt, successes] = [0, [], null, 0];
    const state = () => (openedAt === null ? "closed" : now < openedAt + rules.cooldown_seconds ? "open" : "half_open");
    for (const [seconds, result] of steps) {
      now += seconds;
      await bench.pass(seconds * SECOND);
      expect(bench.target().breaker.state).toBe(state());
      const admission = await bench.admit({ tiers: ["fast"] });
      expect(admission.lease === undefined).toBe(state() === "open");
      if (!admission.lease) continue;
      bench.settle(admission, result, { retryAfterMs: 0 });
      if (result === "ok" && (state() === "closed" || ++successes === rules.success_threshold)) {
        [failures, openedAt] = [[], null];
      } else if (result === "transient" || result === "timeout") {
        failures = [...failures, now].filter((at) => now - at < rules.failure_window_seconds);
        if (state() === "half_open" || failures.length >= rules.failure_threshold) [openedAt, successes] = [now, 0];
      }
    }
  });
  await fc.assert(property, RUNS);
});

test("a token bucket admits what a bucket of whole thousandths does, and names the true wait", async () => {
  const property = fc.property(int(1, 20), int(1, 10), list(int(0, 300), 50, 200), (rps, burst, gaps) => {
    const [bucket, rate] = [newBucket(), { rate_limit_rps: rps, rate_limit_burst: burst }];
    let [now, level] = [HOUR, burst * 1000];
    for (const gap of gaps) {
      now += gap;
      level = Math.min(burst * 1000, level + gap * rps);
      expect(tokenFreeAt(bucket, rate, now) - now).toBe(Math.max(0, Math.ceil((1000 - level) / rps)));
      if (level < 1000) continue;
      takeToken(bucket, rate, now);
      level -= 1000;
    }
  });
  await fc.assert(property, RUNS);
});

const SPAN = 24_000;
const since = (entries, time) => entries.reduce((sum, [at, amount]) => sum + (at > time ? amount : 0), 0);

test("a short window is exact, and frees up at the first moment that it can", async () => {
  const entries = list(fc.tuple(int(0, 3000), int(1, 5)), 20, EXACT_ENTRIES - 1);
  const property = fc.property(entries, int(1, 40), (steps, limit) => {
    const [log, all] = [[], []];
    let now = 0;
    for (const [gap, amount] of steps) {
      now += gap;
      addToWindow(log, SPAN, now, amount);
      all.push([now, amount]);
      expect(windowTotal(log, SPAN, now)).toBe(since(all, now - SPAN));
      const moments = [now, ...all.map(([at]) => at + SPAN).filter((time) => time > now)];
      expect(windowFreeAt(log, SPAN, now, limit)).toBe(moments.find((time) => since(all, time - SPAN) < limit));
    }
  });
  await fc.assert(property, RUNS);
});

test("a busy window stays small, never counts too little, and forgets at most one grain late", async () => {
  const property = fc.property(list(int(0, 80), 800, 1500), (gaps) => {
    const [log, all] = [[], []];
    let now = 0;
    for (const gap of gaps) {
      now += gap;
      addToWindow(log, SPAN, now, 1);
      all.push([now, 1]);
      const total = windowTotal(log, SPAN, now);
      expect(total).toBeGreaterThanOrEqual(since(all, now - SPAN));
      expect(total).toBeLessThanOrEqual(since(all, now - SPAN - SPAN / GRAINS_PER_WINDOW));
    }
    expect(log.length).toBeLessThanOrEqual(EXACT_ENTRIES + GRAINS_PER_WINDOW + 1);
  });
  await fc.assert(property, { ...RUNS, numRuns: 10 });
});

test("slots, quotas and reservations add up through any order of calls, repeats and restarts", async () => {
  const step = fc.tuple(fc.constantFrom("admit", "admit", "admit", "settle", "settle", "renew", "restart"), fc.nat());
  const property = fc.asyncProperty(int(1, 4), int(1, 8), list(step, 20, 50), async (slots, quota_limit, steps) => {
    const bench = await startPool(
      twoTiers({ max_concurrency: slots, keys: keys({ a: { quota_limit }, b: { quota_limit } }) }),
    );
    const [granted, running] = [[], new Set()];
    for (const [action, pick] of steps) {
      const chosen = granted[pick % granted.length];
      if (action === "restart") await bench.restart();
      else if (action === "admit") {
        const admission = await bench.admit({ tiers: ["fast"] });
        expect(admission.lease !== undefined).toBe(running.size < slots && granted.length < 2 * quota_limit);
        if (admission.lease) running.add(granted[granted.push(admission) - 1]);
      } else if (chosen && action === "renew") bench.pool.renew(chosen.lease.id);
      else if (chosen) {
        bench.settle(chosen, "ok", { tokens: 7 });
        running.delete(chosen);
      }
      const { spent, reserved } = bench.pool.status().budgets.per_hour;
      expect([spent, reserved]).toEqual([7 * (granted.length - running.size), 200 * running.size]);
    }
  });
  await fc.assert(property, { ...RUNS, numRuns: 25 });
});
