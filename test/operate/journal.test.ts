// The journal on the real write-behind store, with a Map for a disk and a fake clock.
import * as fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Store } from "../../durable-objects/store.ts";
import { Journal } from "../../src/journal/journal.ts";
import { summarize } from "../../src/journal/stats.ts";
import { seriesOf } from "../../src/journal/tally.ts";

const HOUR = 3_600_000;
const config = { tiers: { fast: [{ model: "small" }], cloud: [{ model: "big" }] } };

beforeEach(() => void vi.useFakeTimers({ now: Date.UTC(2027, 0, 1) }));
afterEach(() => void vi.useRealTimers());

function onDisk({ copy = structuredClone, deliver } = {}) {
  const disk = { rows: new Map(), written: 0, lines: [] };
  const put = (name, value) => {
    disk.written++;
    disk.rows.set(name, copy(value));
  };
  const kv = { get: (name) => copy(disk.rows.get(name)), put };
  const log = (line) => disk.lines.push(line);
  const open = () => new Journal({ config, kv, documents: new Store({ kv }, []), now: () => Date.now(), log, deliver });
  return { disk, open, journal: open() };
}

let serial = 0;
const attempt = (outcome, rest) => ({ tier: "fast", model: "small", key: null, latency_ms: 1, outcome, ...rest });
const session = (id) => ({ object: `owner/${id}`, id, derived: false });
const report = (rest) => ({
  requestId: `req_${serial++}`,
  startedAt: Date.now(),
  latencyMs: 700,
  api: "chat",
  client: { id: "owner", name: "owner" },
  session: session("one"),
  result: "ok",
  tier: "fast",
  cloud: false,
  tokens: 10,
  usd: 0,
  attempts: [attempt("success")],
  repairs: [],
  events: [],
  ...rest,
});
const totals = (journal, range = "24h") => summarize(journal.steps(range)).totals;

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
  for (let second = 0; second < 86_400; second++) {
    journal.finish(report({ session: session(`s${second}`), events }));
    vi.advanceTimersByTime(1000);
    disk.lines.length = 0;
  }
  expect(disk.written).toBeGreaterThan(15_000);
  expect(disk.written).toBeLessThanOrEqual(20_000);
  expect(disk.rows.size).toBeLessThan(270);
  expect(journal.sessions.list().length).toBeLessThan(600);
  expect(totals(journal, "7d").requests).toBe(86_400);
  expect(seriesOf(journal.lifetime, "dropped")).toEqual([]);
});

test("a burst too large for a row is logged and counted, and what was not stored is owned up to", () => {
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
  const busy = summarize(reopened.steps("1h")).series.filter(({ requests }) => requests > 0);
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
