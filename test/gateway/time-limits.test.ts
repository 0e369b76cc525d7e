import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { shareTimer } from "../../src/shared/timers.ts";
import { progressIn } from "../../src/upstream/progress.ts";
import { timeLimits } from "../../src/upstream/time-limits.ts";
import { Watchdog } from "../../src/upstream/watchdog.ts";

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

const LIMITS = { firstTokenMs: 10_000, idleMs: 20_000, attemptMs: 100_000, queueMs: 300_000 };

/** Plays [second, step] pairs, and gives the second at which the call is ended, with the failure's class. */
async function endOf(steps, more = {}) {
  let end = null;
  const watchdog = new Watchdog({ limits: LIMITS, timers: shareTimer(), ...more }, ({ result }) => {
    end ??= [Date.now() / 1000, result];
    watchdog.stop();
  });
  for (const [second, step] of steps) {
    await vi.advanceTimersByTimeAsync(second * 1000 - Date.now());
    if (step === "token") watchdog.token();
    else watchdog.progress(typeof step === "string" ? { state: step } : { state: "reading", done: step });
  }
  await vi.advanceTimersByTimeAsync(3_600_000);
  return end;
}

const every = (seconds, until, step) =>
  Array.from({ length: until / seconds }, (_, n) => [(n + 1) * seconds, step(n + 1)]);

// biome-ignore format: one case a line
test.each([
  ["a hung server", [], [10, "timeout"]],
  ["time in the queue and loading", [[0, "queued"], [200, "loading"], [400, "reading"]], [410, "timeout"]],
  ["a queue that outlasts the request's wait", [[0, "queued"], [5, "queued"]], [300, "busy"]],
  ["two spells in the queue", [[0, "queued"], [200, "reading"], [205, "queued"]], [305, "busy"]],
  ["a load that never ends", [[1, "loading"]], [601, "timeout"]],
  ["a prompt that is being read", every(5, 60, (n) => n * 2048), [70, "timeout"]],
  ["heartbeats that repeat the same count", every(4, 60, () => 2048), [14, "timeout"]],
  ["silence after a token", [[5, "token"], [15, "generating"]], [25, "timeout"]],
  ["tokens without end, after a wait", [[0, "queued"], [50, "reading"], ...every(5, 200, () => "token").slice(10)], [150, "timeout"]],
])("the watchdog on %s", async (_, steps, end) => {
  expect(await endOf(steps)).toEqual(end);
});

test.each([
  ["ends", 60_000, 70, "timeout"],
  ["outlasts the wait", Infinity, 300, "busy"],
])("with no agent, the model's time starts after an earlier call that %s", async (_, endsAt, second, result) => {
  const askAhead = async () => (Date.now() < endsAt ? { ahead: 1 } : { ahead: 0, movedMsAgo: Date.now() - endsAt });
  expect(await endOf([], { askAhead })).toEqual([second, result]);
});

test("limits grow with the prompt and with a slow model's longest call, unless the owner set them", () => {
  const work = {
    cloud: false,
    server: "ollama",
    speed: { prompt: 100, output: 10 },
    promptTokens: 30_000,
    callTokens: 4000,
  };
  const seconds = (set, changes) => {
    const { firstTokenMs, idleMs, attemptMs } = timeLimits(set, { ...work, ...changes }, 0);
    return [firstTokenMs, idleMs, attemptMs].map((ms) => ms / 1000);
  };
  expect(seconds({})).toEqual([60 + 450 + 600, 600, Infinity]);
  expect(seconds({}, { server: "llama.cpp" })).toEqual([60 + 450, 300, Infinity]);
  expect(seconds({}, { promptTokens: 100, callTokens: 0 })).toEqual([180, 300, Infinity]);
  expect(seconds({}, { cloud: true })).toEqual([180, 300, 900]);
  expect(seconds({ first_token_seconds: 5, idle_seconds: 6, attempt_seconds: 7 })).toEqual([5, 6, 7]);
});

test.each([
  ["keepalive 2048/30000", { state: "reading", done: 2048 }],
  ['progress {"state":"queued","position":2}', { state: "queued", position: 2 }],
  ['progress {"state":"dancing"}', undefined],
  ["OPENROUTER PROCESSING", undefined],
])("the comment %s", (comment, progress) => expect(progressIn(comment)).toEqual(progress));
