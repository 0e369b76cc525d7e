// The working day's clock and arithmetic. The day itself is too long for this suite.
import { setTimeout as realSleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { measure } from "../../bench/day/measure.ts";
import { Clock } from "../../bench/time/clock.ts";

function startClock() {
  const clock = new Clock();
  void clock.run();
  onTestFinished(() => clock.stop());
  return clock;
}

test("timers ring in order, each at its own simulated time", async () => {
  const clock = startClock();
  const [start, rung] = [clock.now(), []];
  for (const ms of [60_000, 10, 30]) clock.after(ms, () => rung.push(clock.now() - start));
  clock.after(20, () => rung.push("cancelled"))();
  await clock.sleep(60_000);
  expect(rung).toEqual([10, 30, 60_000]);
});

test("time stands still for a busy process, and not for a frozen one", async () => {
  const clock = startClock();
  const sent = [];
  const follower = clock.follower((time) => sent.push(time));
  await expect.poll(() => sent).toHaveLength(1);
  await realSleep(20);
  expect(clock.now()).toBe(sent[0]);
  follower.answered(sent[0]);
  await expect.poll(() => sent).toHaveLength(2);
  follower.pause(true);
  await clock.sleep(5000);
  expect(sent).toHaveLength(2);
});

test("a run's figures separate the model's faults, the sleep and the gateway's waste", () => {
  const generation = (seconds, ending = "completed", cut = false) => ({ reply: {}, shown: {}, seconds, ending, cut });
  const [bad, good, timedOut, slept, cut] = [
    generation(7),
    generation(10),
    generation(5, "abandoned"),
    generation(9, "abandoned"),
    generation(3, "completed", true),
  ];
  const turn = (generations, rest = {}) => ({
    replies: generations.map((it) => ({ reply: it.reply, faulty: it === bad })),
    ...{ ending: "answered", bills: [], errors: [], asleep: false, ...rest },
  });
  const turns = [
    turn([bad, good]),
    turn([timedOut], { bills: [{ usd: 1 }] }),
    turn([slept], { bills: [{ usd: 2 }], asleep: true }),
    turn([cut], { ending: "broken" }),
    turn([], { ending: "failed" }),
  ];
  const books = { generations: [bad, good, timedOut, slept, cut], loads: [{ seconds: 4, ending: "out of memory" }] };
  expect(measure({ turns, books, interrupted: new Map([[slept, 8]]), strayUsd: 0.5, minutes: 1 })).toMatchObject({
    ...{ awake: 4, local: 2, failed: 1, cut: 1, broken: 1, usd: 1.5 },
    ...{ macSeconds: 38, thrownAway: 5 + 1 + 4, lostToSleep: 8 },
  });
});
