import { expect, test } from "vitest";
import { user } from "../support/gateway.ts";
import { callTool, fail, say, stall } from "../support/upstream.ts";
import { contentOf, setUp, story, tools, WAIT } from "./support.ts";

const panel = (script, mode, rest) =>
  setUp(script, { groups: { panel: { tiers: Object.keys(script), mode } }, ...rest });

/** Answers only once every member has been asked, which also shows that they are asked in parallel. */
function together(members) {
  const everyone = Promise.withResolvers();
  let asked = 0;
  return (answer) => async (response, call) => {
    if (++asked === members) everyone.resolve();
    await everyone.promise;
    return answer(response, call);
  };
}

test("`all` gives each valid answer as a choice, in the group's order, streamed or not", async () => {
  const meet = together(3);
  const { gateway } = await panel({ a: meet(say("one")), b: meet(fail(400)), c: meet(say("three")) }, "all");
  const request = { model: "panel", messages: [user("Hi")] };
  const whole = await gateway.chat(request);
  const live = await gateway.openai.chat.completions.stream(request).finalChatCompletion();
  for (const { choices } of [whole.body, live])
    expect(choices.map(({ message }) => message.content)).toEqual(["one", "three"]);
  expect([whole.header("tier"), whole.body.usage.total_tokens]).toEqual(["a,c", 30]);
  expect(story(whole).sort()).toEqual(["a success", "b failed upstream_refused", "c success"]);
});

test("`first` gives the first valid answer and cancels the rest", async () => {
  const meet = together(3);
  const { gateway, upstream } = await panel(
    { slow: meet(stall()), wrong: meet(callTool("read", {})), right: meet(callTool("read", { path: "a" })) },
    "first",
  );
  const answer = await gateway.chat({ model: "panel", tools });
  expect([answer.header("tier"), answer.body.choices.length]).toEqual(["right", 1]);
  expect(story(answer)).toContain("slow failed cancelled");
  await expect.poll(() => upstream.callsTo("slow")[0].hungUp, WAIT).toBe(true);
});

test("`quorum` gives the answer that most agree on, whatever its case, ids or key order", async () => {
  const { gateway, upstream } = await panel({ a: say("Lyon"), b: say("Paris."), c: say(" paris") }, "quorum");
  expect(contentOf(await gateway.chat({ model: "panel" }))).toBe("Paris.");
  Object.assign(upstream.script, {
    a: callTool("read", { path: "x" }),
    b: callTool("read", '{"path":"y","n":1}'),
    c: callTool("read", '{"n": 1, "path": "y"}'),
  });
  expect((await gateway.chat({ model: "panel", tools })).header("tier")).toBe("b");
});

test("the cloud cap holds for a member, and a group with no valid answer is an error", async () => {
  const { gateway, upstream } = await panel({ a: [say("one"), callTool("read", {})], cloud: say("paid") }, "all", {
    reliability: { token_budget: { cloud_usd_per_day: 0 } },
  });
  expect(story(await gateway.chat({ model: "panel" })).sort()).toEqual([
    "a success",
    "cloud preempted_limited budget_exceeded",
  ]);
  expect((await gateway.chat({ model: "panel", tools })).status).toBe(422);
  expect(upstream.callsTo("cloud")).toEqual([]);
});

test("members share one slot in turn, and count once against a key's rate", async () => {
  const { gateway, upstream } = await panel({ a: say("1"), b: say("2"), c: say("3") }, "all", {
    change: ({ providers }) => Object.assign(providers.home, { max_concurrency: 1 }),
  });
  const { key } = (await gateway.admin("POST", "/admin/keys", { name: "k", limits: { requests_per_minute: 1 } })).body;
  expect((await gateway.chat({ model: "panel" }, { key })).body.choices).toHaveLength(3);
  expect([(await gateway.chat({ model: "panel" }, { key })).status, upstream.calls.length]).toEqual([429, 3]);
});

test("a key with a rate and a limit on its tiers may ask a group", async () => {
  const { gateway } = await panel({ a: say("1"), b: say("2") }, "all");
  const wish = { name: "k", tiers: ["a", "b"], limits: { requests_per_minute: 1 } };
  const { key } = (await gateway.admin("POST", "/admin/keys", wish)).body;
  const ask = () => gateway.chat({ model: "panel" }, { key, headers: { "x-mlx-stack-local-only": "true" } });
  expect([(await ask()).status, (await ask()).status]).toEqual([200, 429]);
});

test("the members of a group make at most 40 calls between them", async () => {
  const script = Object.fromEntries(Array.from({ length: 14 }, (_, index) => [`m${index}`, callTool("read", {})]));
  const { gateway, upstream } = await panel(script, "all");
  expect([(await gateway.chat({ model: "panel", tools })).status, upstream.calls.length]).toEqual([422, 40]);
});
