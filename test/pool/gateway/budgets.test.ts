import { expect, test } from "vitest";
import { say } from "../../support/upstream.ts";
import { atOnce, eventually, held, repeat, startRig, story } from "../support/rig.ts";

const using = (usage) => say("Hi", { usage: { prompt_tokens: 5, completion_tokens: 95, ...usage } });
const SHORT = { max_tokens: 100 };
const count = (responses, status) => responses.filter((response) => response.status === status).length;

/** 100 tokens a call; in the cloud that is 10 cents, with a cap of 55. */
const start = (token_budget) =>
  startRig(
    {
      home: { answer: using() },
      cloud: { answer: using(), target: { usd_per_million: { input: 1000, output: 1000 } } },
    },
    { reliability: { token_budget: { cloud_usd_per_day: 0.55, ...token_budget } } },
  );

test("20 requests at once stop at cloud_usd_per_day, and local tiers go on", async () => {
  const rig = await start();
  const responses = await atOnce(20, () => rig.askAlone("cloud", SHORT));
  expect([rig.calls("cloud"), count(responses, 200), count(responses, 429)]).toEqual([5, 5, 15]);
  expect(responses.find(({ status }) => status === 429).body.error).toMatchObject({
    type: "budget_exceeded",
    message: expect.stringMatching(/cloud_usd_per_day.*does not cover.*resets at/),
  });
  expect((await rig.status()).budgets.cloud_usd_per_day).toMatchObject({ spent: 0.5, reserved: 0 });
  expect((await rig.ask("home")).header("tier")).toBe("home");
  await rig.admin("POST", "/admin/budgets/cloud_usd_per_day/reset");
  expect((await rig.askAlone("cloud")).status).toBe(200);
});

test("a burst that reserves the whole cloud cap but spends little of it is answered in full", async () => {
  const answer = held();
  const rig = await startRig({ cloud: { answer } }, { reliability: { token_budget: { cloud_usd_per_day: 1 } } });
  const responses = atOnce(12, () => rig.askAlone("cloud"));
  await eventually(async () => (await rig.status()).queue.waiting).toBeGreaterThan(0);
  answer.release();
  expect(count(await responses, 200)).toBe(12);
});

test("under hard_stop, 20 requests at once stop at per_hour", async () => {
  const rig = await start({ policy: "hard_stop", per_hour: 1000 });
  const responses = await atOnce(20, () => rig.ask("home", SHORT));
  expect([rig.calls("home"), rig.calls("cloud"), count(responses, 429)]).toEqual([10, 0, 10]);
  const { body, headers } = responses.find(({ status }) => status === 429);
  expect(body.error).toMatchObject({ type: "budget_exceeded", message: expect.stringMatching(/per_hour.*resets at/) });
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(3500);
  await rig.admin("POST", "/admin/budgets/per_hour/reset");
  expect((await rig.ask("home")).status).toBe(200);
});

test("under warn_and_continue, per_hour warns from 80% and stops nothing", async () => {
  const rig = await start({ per_hour: 1000 });
  expect((await rig.ask("home")).header("budget-warning")).toBeNull();
  await repeat(7, () => rig.ask("home"));
  await rig.reported(8);
  const responses = await atOnce(20, () => rig.ask("home"));
  expect(new Set(responses.map((each) => `${each.status} ${each.header("budget-warning")}`))).toEqual(
    new Set(["200 80%"]),
  );
});

test("under escalate, a spent per_hour moves requests for the cloud to a local tier", async () => {
  const rig = await start({ policy: "escalate", per_hour: 200 });
  const ask = () => rig.chat({ model: "cloud", ...SHORT });
  await repeat(2, ask);
  await rig.reported(2);
  const responses = await atOnce(20, ask);
  expect(new Set(responses.map((response) => response.header("tier")))).toEqual(new Set(["home"]));
  expect(rig.calls("cloud")).toBe(2);
});

test("a reported cost is charged in place of the price, and a client key is held to its own limits", async () => {
  const rig = await startRig({ home: { answer: using() }, cloud: { answer: using({ cost: 0.25 }) } });
  const twice = async (limits, model) => {
    const { key } = await rig.newKey({ limits });
    const reported = (await rig.get("/admin/stats")).totals.requests;
    expect((await rig.chat({ model }, { key })).status).toBe(200);
    await rig.reported(reported + 1);
    const second = await rig.chat({ model }, { key });
    await rig.reported(reported + 2);
    expect([second.status, second.headers.has("retry-after")]).toEqual([429, true]);
    return second;
  };
  expect((await twice({ requests_per_minute: 1 }, "home")).body.error.type).toBe("rate_limited");
  expect((await twice({ tokens_per_day: 100 }, "home")).body.error.type).toBe("budget_exceeded");
  expect(story(await twice({ cloud_usd_per_day: 0.25 }, "cloud"))).toEqual(["cloud preempted_limited"]);
  expect((await rig.status()).budgets.cloud_usd_per_day.spent).toBe(0.25);
  expect((await rig.chat({ model: "cloud" })).status).toBe(200);
});
