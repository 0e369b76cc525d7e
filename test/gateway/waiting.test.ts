import { afterEach, expect, test, vi } from "vitest";
import { CONFIG_DEFAULTS } from "../../src/config/defaults.ts";
import { backoffMs } from "../../src/pipeline/backoff.ts";
import { shareTimer } from "../../src/shared/timers.ts";
import { fail, say, stall } from "../support/upstream.ts";
import { setUp, story, WAIT } from "./support.ts";

afterEach(() => vi.useRealTimers());

test.each([
  [{ strategy: "exponential", multiplier: 3 }, [1000, 3000, 9000, 10_000]],
  [{ strategy: "linear" }, [1000, 2000, 3000, 4000]],
  [{ strategy: "fixed" }, [1000, 1000, 1000, 1000]],
  [{ jitter: "full" }, [500, 1000, 2000, 4000]],
  [{ jitter: "equal" }, [750, 1500, 3000, 6000]],
  [{ jitter: "decorrelated" }, [2000, 3500, 5750, 9125]],
])("backoff with %j, when every draw is a half", (changes, expected) => {
  const base = {
    ...CONFIG_DEFAULTS.reliability.retry,
    jitter: "none",
    initial_delay_seconds: 1,
    max_delay_seconds: 10,
  };
  const delays = [];
  for (const retry of expected.keys())
    delays.push(backoffMs({ ...base, ...changes }, retry, delays.at(-1) ?? 0, () => 0.5));
  expect(delays).toEqual(expected);
});

test("shared timers ring on time, and a cancelled one keeps the object awake for half a second at most", () => {
  vi.useFakeTimers({ now: 0 });
  const timers = shareTimer();
  const rung = [];
  const set = (ms) => timers.after(ms, () => rung.push(Date.now()));
  const cancelLong = set(60_000);
  for (const ms of [3000, 100]) set(ms);
  set(200)();
  vi.advanceTimersByTime(5000);
  cancelLong();
  expect([rung, vi.getTimerCount()]).toEqual([[100, 3000], 0]);
  set(60_000)();
  vi.advanceTimersByTime(500);
  expect([rung, vi.getTimerCount()]).toEqual([[100, 3000], 0]);
});

test("a Retry-After beyond max_delay_seconds moves the request on, with no retry", async () => {
  const { gateway } = await setUp({ fast: fail(503, "later", { "retry-after": "3600" }), standard: say("ok") });
  expect(story(await gateway.chat())).toEqual(["fast failed server_error", "standard success"]);
});

test("Max-Wait shortens the wait for a slot", async () => {
  const { gateway, upstream } = await setUp(
    { fast: stall(), cloud: say("ok") },
    {
      reliability: { queue: { max_wait_seconds: 600 } },
      change: ({ providers }) => Object.assign(providers.home, { max_concurrency: 1 }),
    },
  );
  gateway.chat().catch(() => {});
  await expect.poll(() => upstream.calls.length, WAIT).toBe(1);
  const ask = (wait) => gateway.chat({}, { headers: { "x-mlx-stack-max-wait": wait } });
  expect(story(await ask("0.1"))).toEqual(["fast preempted_limited rate_limited", "cloud success"]);
  expect((await ask("soon")).status).toBe(400);
});
