import * as fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { summarizeStats } from "../../src/journal/stats.ts";
import { seriesOf } from "../../src/journal/tally.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/shared/time.ts";
import { attempt, onDisk, report, session, totals } from "./journal-rig.ts";

beforeEach(() => void vi.useFakeTimers({ now: Date.UTC(2027, 0, 1) }));
afterEach(() => void vi.useRealTimers());

test("requests within one flush share one row, log nothing, and leave no timer behind", () => {
  const { disk, journal, open } = onDisk();
  for (let i = 0; i < 20; i++) journal.finish(report());
  expect(disk.written).toBe(0);
  vi.advanceTimersByTime(1000);
  expect([disk.written, disk.lines, vi.getTimerCount()]).toEqual([1, [], 0]);
  expect(totals(open()).turns).toBe(20);
});

test("a storm that lasts a whole day writes at most 20,000 rows, and every request is counted", () => {
  const { disk, journal } = onDisk({ copy: (value) => value });
  const events = [{ type: "retry", message: "x".repeat(400) }];
  for (let second = 0; second < 86_400; second += 3) {
    journal.finish(report({ session: session(`s${second}`), events }));
    vi.advanceTimersByTime(3000);
    disk.lines.length = 0;
  }
  expect(disk.written).toBeGreaterThan(15_000);
  expect(disk.written).toBeLessThanOrEqual(20_000);
  expect(disk.rows.size).toBeLessThan(270);
  expect(journal.sessions.list().length).toBeLessThan(600);
  expect(totals(journal, "7d").requests).toBe(28_800);
  expect(seriesOf(journal.lifetime, "dropped")).toEqual([]);
});

test("a burst too large for a row is logged and counted, and what was not stored is counted as dropped", () => {
  const { journal, disk } = onDisk();
  for (let i = 0; i < 3000; i++) journal.emit({ type: "queue", message: "y".repeat(100_000) });
  vi.advanceTimersByTime(1000);
  const stored = journal.events({ limit: 5000 }).events.length;
  expect(disk.lines).toHaveLength(3000);
  expect(seriesOf(journal.lifetime, "dropped")).toEqual([[["events"], 3000 - stored]]);
  for (const row of disk.rows.values()) expect(JSON.stringify(row).length).toBeLessThan(500_000);
});

test("paging back and following forward both give every kept event once, after the ring has turned", async () => {
  const { journal, open } = onDisk();
  for (let n = 0; n < 8000; n++) {
    journal.emit({ type: n % 3 ? "retry" : "loop", message: `retry ${"z".repeat(450)}`, data: { n } });
    if (n % 10 === 9) vi.advanceTimersByTime(500);
  }
  const reopened = open();
  const pages = (limit, types) => {
    const [back, forth] = [[], []];
    for (let page = { has_more: true }; page.has_more; back.push(...page.events))
      page = reopened.events({ limit, types, before: page.next_before });
    for (let page = { has_more: true, cursor: 0 }; page.has_more; forth.push(...page.events))
      page = reopened.events({ limit, types, after: page.cursor });
    return [back.reverse(), forth].map((events) => events.map(({ data }) => data.n));
  };
  const oldest = reopened.events({ limit: 1, after: 0 }).events[0].data.n;
  expect(oldest).toBeGreaterThan(0);
  const kept = Array.from({ length: 8000 - oldest }, (_, index) => oldest + index);
  const check = (limit, filtered) => {
    const wanted = kept.filter((n) => !filtered || n % 3);
    expect(pages(limit, filtered ? ["retry"] : undefined)).toEqual([wanted, wanted]);
  };
  await fc.assert(fc.property(fc.integer({ min: 30, max: 1000 }), fc.boolean(), check), { seed: 7, numRuns: 6 });
});

test("a follower misses nothing new after a crash has lost the last events", () => {
  const { journal, open } = onDisk();
  for (let i = 0; i < 5; i++) journal.emit({ type: "retry", message: "lost" });
  const { cursor } = journal.events({ limit: 10 });
  vi.clearAllTimers();
  vi.advanceTimersByTime(100);
  const restarted = open();
  restarted.emit({ type: "retry", message: "new" });
  expect(restarted.events({ limit: 10, after: cursor }).events).toMatchObject([{ message: "new" }]);
});

test("each range holds what happened within it, at the right step", () => {
  const { journal, open } = onDisk();
  for (const hours of [31 * 24, 10 * 24, 3 * 24, 5, 0.5]) {
    journal.finish(report());
    vi.advanceTimersByTime(hours * HOUR);
  }
  const reopened = open();
  expect(["1h", "24h", "7d", "30d"].map((range) => totals(reopened, range).requests)).toEqual([1, 2, 3, 4]);
  const busy = summarizeStats(reopened.steps("1h")).series.filter(({ requests }) => requests > 0);
  expect(busy.map(({ time }) => Date.parse(time))).toEqual([Date.now() - HOUR / 2]);
});

const failed = attempt("failed", { category: "timeout" });
const skipped = attempt("preempted_open", { category: "circuit_open" });
test.each([
  ["a clean turn", {}, {}],
  ["a repair", { repairs: ["json"] }, { repair: 1 }],
  ["a retry and then a repair", { attempts: [failed], repairs: ["json"] }, { timeout: 1 }],
  ["a tier that was skipped", { attempts: [skipped], tier: "cloud" }, { circuit_open: 1 }],
  ["a spare key of the same tier", { attempts: [skipped] }, {}],
  ["a group's cancelled loser", { attempts: [attempt("failed", { category: "cancelled" })] }, {}],
  ["a request that failed anyway", { attempts: [failed], result: "timeout" }, {}],
  ["the fallback reply", { attempts: [failed], result: "fallback_reply" }, {}],
])("rescues: %s", (_name, rest, causes) => {
  const { journal } = onDisk();
  journal.finish(report(rest));
  expect(totals(journal).rescues_by_cause).toEqual(causes);
});

test("latency percentiles fall in the right buckets", () => {
  const { journal } = onDisk();
  for (let i = 0; i < 100; i++) journal.finish(report({ latencyMs: i < 90 ? 700 : 20_000 }));
  expect(totals(journal).latency_ms).toEqual({ p50: 778, p95: 22_500 });
});

test("names that a client chose add no series", () => {
  const { journal } = onDisk();
  const chosen = (name) => report({ tier: name, attempts: [attempt("success", { model: name, calls: "valid" })] });
  journal.finish(chosen("first"));
  const series = Object.keys(journal.lifetime);
  for (let i = 0; i < 100; i++) journal.finish(chosen(`model ${i}`));
  expect(Object.keys(journal.lifetime)).toEqual(series);
});

test("a session keeps its totals when others push it out of the head", () => {
  const { journal, open } = onDisk();
  for (const id of ["one", ...Array(100).keys(), "one"]) journal.finish(report({ session: session(`${id}`) }));
  vi.advanceTimersByTime(1000);
  const sessions = open().sessions.list();
  expect([sessions.length, sessions[0].summary]).toMatchObject([101, { name: "one", requests: 2, tokens: 20 }]);
});

test("the webhook hears a repeated alert once, even across an eviction, and a flood is capped", () => {
  const deliver = vi.fn(async () => undefined);
  const { journal, open } = onDisk({ deliver });
  const alert = (message) => ({ type: "budget", alert: "budget_hit", message });
  journal.emit(alert("spent"));
  vi.advanceTimersByTime(20_000);
  const reopened = open();
  reopened.emit(alert("spent"));
  expect(deliver).toHaveBeenCalledTimes(1);
  for (let i = 0; i < 100; i++) reopened.emit(alert(`session ${i}`));
  reopened.emit({ type: "mac", alert: "mac_offline", message: "asleep" });
  expect(deliver).toHaveBeenCalledTimes(21);
});

describe("causes", () => {
  const paid = (cause, rest) => report({ cloud: true, tier: "cloud", cause, usd: 1, attempts: [failed], ...rest });

  test("turns and dollars add up by cause, and a paid turn is no local rescue", () => {
    const { journal } = onDisk();
    for (const each of [
      paid("offline"),
      paid("offline"),
      paid("guards", { result: "tool_validation_failure", usd: 0.5 }),
      paid("memory", { cloud: false, tier: "fast", usd: 0.25 }),
      paid("asked", { api: "embeddings", usd: 0.125 }),
    ])
      journal.finish(each);
    expect(totals(journal)).toMatchObject({ rescued: 3, rescued_locally: 1, local_rescues_by_cause: { timeout: 1 } });
    expect(totals(journal).cloud_by_cause).toEqual({
      offline: { turns: 2, usd: 2 },
      guards: { turns: 0, usd: 0.5 },
      memory: { turns: 0, usd: 0.25 },
      embeddings: { turns: 0, usd: 0.125 },
    });
  });

  test("rounding leaves no dollars without a cause", () => {
    const { journal } = onDisk();
    for (let i = 1; i < 500; i++) journal.finish(paid(i % 3 ? "busy" : "server", { usd: 0.1 / i }));
    expect(Object.keys(totals(journal).cloud_by_cause)).toEqual(["busy", "server"]);
  });

  test("counters from before causes were recorded add up with new ones", () => {
    const { journal, disk, open } = onDisk();
    for (const each of [report({ repairs: ["json"] }), paid("offline")]) {
      vi.advanceTimersByTime(HOUR);
      journal.finish(each);
    }
    vi.advanceTimersByTime(SECOND);
    const head = disk.rows.get("journal:head");
    for (const { tally } of [head.steps["24h"], ...disk.rows.get("journal:steps:24h")]) {
      for (const name of Object.keys(tally)) if (/^(cause_|local_)/.test(name)) delete tally[name];
    }
    const upgraded = open();
    upgraded.finish(paid("context"));
    expect(totals(upgraded)).toMatchObject({ turns: 3, cloud_usd: 2, rescued_locally: 1 });
    expect(totals(upgraded).cloud_by_cause).toEqual({ context: { turns: 1, usd: 1 }, unknown: { turns: 1, usd: 1 } });
  });
});

describe("object hours", () => {
  /** A request that ends now, and spent all its time in one call. */
  const lasting = (ms, id, rest) => {
    const attempts = [attempt("success", { latency_ms: ms })];
    return report({ startedAt: Date.now() - ms, latencyMs: ms, session: session(id), attempts, ...rest });
  };
  const hoursOf = (...requests) => {
    const { journal } = onDisk({ onCloudflare: true });
    vi.setSystemTime(Date.UTC(2027, 0, 1, 12));
    for (const request of requests) journal.finish(lasting(...request));
    return Number(journal.objectHours().estimated.toFixed(1));
  };
  const queued = { attempts: [attempt("preempted_limited", { latency_ms: HOUR })] };
  const asleep = { attempts: [attempt("preempted_open", { cause: "offline" })] };

  test.each([
    ["overlapping requests of one session count once", 1, [HOUR / 2, "a"], [HOUR, "a"]],
    ["two sessions count twice", 2, [HOUR, "a"], [HOUR, "b"]],
    ["the Ledger counts once while requests wait in it", 3, [HOUR, "a", queued], [HOUR, "b", queued]],
    ["the Ledger goes on probing an offline Mac", 2.1, [HOUR, "a", asleep]],
    ["yesterday's part of a request is left out", 12.2, [13 * HOUR, "a"]],
  ])("%s", (_name, hours, ...requests) => expect(hoursOf(...requests)).toBe(hours));

  test("a session's time is the union of its requests, in whatever order they are reported", async () => {
    const span = fc.tuple(fc.nat(100), fc.integer({ min: 1, max: 30 }));
    const check = (spans) => {
      const { journal } = onDisk({ onCloudflare: true });
      const minutes = new Set(spans.flatMap(([from, length]) => Array.from({ length }, (_, i) => from + i)));
      for (const [from, length] of spans) {
        journal.finish(lasting(length * MINUTE, "a", { startedAt: Date.now() + from * MINUTE }));
      }
      const counted = journal.objectHours().estimated * 60;
      expect(counted).toBeGreaterThanOrEqual(minutes.size);
      expect(counted).toBeLessThan(minutes.size * 1.1 + 0.1);
    };
    await fc.assert(fc.property(fc.array(span, { maxLength: 6 }), check), { seed: 7, numRuns: 50 });
  });

  test("four busy agents are warned once at 80%, across evictions, and again the next day", () => {
    const { open } = onDisk({ onCloudflare: true });
    const work = (hours) => {
      for (let turn = 0; turn < hours * 2; turn++) {
        vi.advanceTimersByTime(HOUR / 2 - SECOND);
        const journal = open();
        for (const id of "abcd") journal.finish(lasting(HOUR / 2 - SECOND, id));
        vi.advanceTimersByTime(SECOND);
      }
      return open().events({ limit: 10, types: ["budget"] }).events;
    };
    expect(work(5.5)).toEqual([]);
    expect(work(1.5)).toMatchObject([
      { message: expect.stringMatching(/22\.\d of .* 28 .*00:00 UTC.*Paid/), data: { budget: "object_hours" } },
    ]);
    expect(open().objectHours()).toMatchObject({ near_limit: true, resets_at: "2027-01-02T00:00:00.000Z" });
    vi.advanceTimersByTime(DAY);
    expect(open().objectHours()).toMatchObject({ estimated: 0, near_limit: false });
    expect(work(6)).toHaveLength(2);
  });

  test("a gateway that is not on Cloudflare counts none", () => {
    const { journal, disk } = onDisk();
    vi.advanceTimersByTime(12 * HOUR);
    for (const id of "abcd") journal.finish(lasting(12 * HOUR, id));
    expect([journal.objectHours(), disk.lines]).toEqual([null, []]);
  });
});
