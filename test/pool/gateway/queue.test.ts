import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { AGENT_ERRORS } from "../../../src/shared/agent-protocol.ts";
import { startGateway, user } from "../../support/gateway.ts";
import { fail, json, say, startUpstream } from "../../support/upstream.ts";
import { atOnce, eventually, held, repeat, startRig, story } from "../support/rig.ts";

const waiting = (rig, count) => eventually(async () => (await rig.status()).queue.waiting).toBe(count);

test("a busy model is waited for, in order and in a bounded queue, and never cooled", async () => {
  const answer = held();
  const full = json({ error: { code: AGENT_ERRORS.busy } }, 429);
  const rig = await startRig(
    {
      narrow: { max_concurrency: 1, answer },
      mac: { type: "agent", answer: [full, say("Hi")] },
      cooling: { answer: [fail(429, "slow down", { "retry-after": "1" }), say("Hi")] },
    },
    { reliability: { queue: { max_size: 3, max_wait_seconds: 50 } } },
  );
  const pending = [];
  for (const place of [0, 1, 2, 3]) {
    pending.push(rig.ask("narrow", { messages: [user(`${place}`)] }));
    await eventually(() => rig.calls("narrow")).toBe(1);
    await waiting(rig, place);
  }
  expect(story(await rig.ask("narrow"))).toEqual(["narrow preempted_limited", "cloud success"]);
  answer.release();
  expect((await Promise.all(pending)).flatMap(story)).toEqual(Array(4).fill("narrow success"));
  expect(rig.upstream.callsTo("narrow").map(({ body }) => body.messages[0].content)).toEqual(["0", "1", "2", "3"]);

  expect((await rig.ask("mac")).header("tier")).toBe("mac");
  expect(await rig.target("mac")).toMatchObject({ health: "healthy", breaker: { failures: 0 } });
  expect((await repeat(2, () => rig.askAlone("cooling"))).at(-1).header("tier")).toBe("cooling");
  expect(rig.calls("cloud")).toBe(1);
});

test("a slot outlives the Ledger's memory, and a request that waited in vain moves on", async () => {
  const answer = held();
  const rig = await startRig(
    { narrow: { max_concurrency: 1, answer } },
    { reliability: { queue: { max_wait_seconds: 0.2 } } },
  );
  const holder = rig.ask("narrow");
  await eventually(() => rig.calls("narrow")).toBe(1);
  await sleep(1500);
  await rig.evict();
  expect(story(await rig.ask("narrow"))).toEqual(["narrow preempted_limited", "cloud success"]);
  const refused = await rig.askAlone("narrow");
  expect([refused.status, refused.headers.has("retry-after")]).toEqual([429, true]);
  answer.release();
  expect((await holder).header("tier")).toBe("narrow");
  await eventually(async () => (await rig.provider("narrow")).in_flight).toBe(0);
  expect((await rig.ask("narrow")).header("tier")).toBe("narrow");
});

test("clients that hang up give back their slot and their place in the queue", async () => {
  const rig = await startRig(
    { narrow: { max_concurrency: 1, answer: [held(), say("Hi")] } },
    {
      reliability: {
        streaming: { commit_after_seconds: 0.1, heartbeat_seconds: 0.1 },
        queue: { max_wait_seconds: 50 },
      },
    },
  );
  const [holder, waiter] = [new AbortController(), new AbortController()];
  const ask = ({ signal }) => rig.ask("narrow", { stream: true }, { signal }).catch(() => {});
  ask(holder);
  await eventually(() => rig.calls("narrow")).toBe(1);
  ask(waiter);
  await waiting(rig, 1);
  waiter.abort();
  await waiting(rig, 0);
  holder.abort();
  await eventually(async () => (await rig.provider("narrow")).in_flight).toBe(0);
  expect([(await rig.ask("narrow")).header("tier"), rig.calls("narrow")]).toEqual(["narrow", 2]);
});

test("a tier of two Macs shares its load, and carries on with one", async () => {
  const answer = held();
  const macs = await atOnce(2, () => startUpstream({ small: answer }));
  const gateway = await startGateway({
    providers: Object.fromEntries(macs.map(({ url }, index) => [`mac${index}`, { type: "agent", base_url: url }])),
    tiers: { fast: ["mac0", "mac1"].map((provider) => ({ provider, model: "small" })) },
  });
  const pending = atOnce(10, () => gateway.chat());
  await eventually(() => macs.map(({ calls }) => calls.length)).toEqual([5, 5]);
  answer.release();
  await pending;
  macs[0].stop();
  expect((await repeat(4, () => gateway.chat())).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(macs[1].calls).toHaveLength(9);
});
