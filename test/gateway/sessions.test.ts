import { expect, test } from "vitest";
import { startGateway, user } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { callTool, chunk, fail, say, sse } from "../support/upstream.ts";
import { setUp, story, tools, WAIT } from "./support.ts";

const costs = (tokens) => ({ usage: { prompt_tokens: tokens - 1, completion_tokens: 1 } });
const budget = (policy, per_session = 1000) => ({ reliability: { token_budget: { policy, per_session } } });
const as = (id) => ({ headers: { "x-session-id": id } });

test("warn_and_continue warns from 80% and never stops", async () => {
  const { gateway } = await setUp({ fast: say("ok", costs(300)) }, budget("warn_and_continue"));
  const seen = [];
  for (let turn = 0; turn < 5; turn++) seen.push((await gateway.chat({}, as("a"))).header("budget-warning"));
  expect(seen).toEqual([null, null, "80%", "80%", "80%"]);
});

test("hard_stop names the budget and its reset, outlasts a restart, and ends with a new id or a reset", async () => {
  const dataDir = scratchFolder();
  const first = await setUp({ fast: say("ok", costs(1000)) }, budget("hard_stop"), { dataDir });
  expect((await first.gateway.chat({}, as("a"))).status).toBe(200);
  await new Promise((resolve) => setTimeout(resolve, 2000));
  await first.gateway.stop();

  const gateway = await startGateway(first.file, { dataDir });
  const { status, body, headers } = await gateway.chat({}, as("a"));
  expect([status, body.error.type, headers.get("x-should-retry")]).toEqual([429, "budget_exceeded", "false"]);
  expect(body.error.message).toMatch(/per_session.*24 idle hours.*admin.*new session id/);
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(86_000);
  expect((await gateway.chat({}, as("b"))).status).toBe(200);
  expect((await gateway.admin("POST", "/admin/sessions/a/reset")).status).toBe(200);
  expect((await gateway.chat({}, as("a"))).status).toBe(200);
});

test("100 requests at once overshoot a session's hard limit by at most one request", async () => {
  const { gateway, upstream } = await setUp({ fast: say("ok", costs(100)) }, budget("hard_stop"));
  const answers = await Promise.all(Array.from({ length: 100 }, () => gateway.chat({ max_tokens: 100 }, as("a"))));
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 429]));
  expect(upstream.calls.length * 100).toBeLessThanOrEqual(1100);
});

test("requests that a session can afford wait for each other's reservations", async () => {
  const { gateway } = await setUp({ fast: say("ok", costs(10)) }, budget("hard_stop"));
  const answers = await Promise.all(Array.from({ length: 20 }, () => gateway.chat({}, as("a"))));
  expect(answers.map(({ status }) => status)).toEqual(Array(20).fill(200));
});

test("escalate moves a spent session to the cheapest local tier that fits, for good", async () => {
  const { gateway, upstream } = await setUp(
    { fast: say("ok"), longctx: say("ok"), cloud: say("ok", costs(1000)) },
    { ...budget("escalate"), change: ({ tiers }) => Object.assign(tiers.fast, { context_tokens: 500 }) },
  );
  const tier = async (body) => (await gateway.chat({ model: "cloud", ...body }, as("a"))).header("tier");
  expect([await tier(), await tier(), await tier({ messages: [user("word ".repeat(900))] }), await tier()]).toEqual([
    "cloud",
    "fast",
    "longctx",
    "fast",
  ]);
  expect(upstream.callsTo("cloud")).toHaveLength(1);
});

test("rejected and broken attempts count, from an estimate where they report no usage", async () => {
  const { gateway } = await setUp({
    fast: [
      callTool("read", {}, costs(100)),
      sse([chunk({ reasoning: "abc ".repeat(75) })]),
      callTool("read", { path: "a" }, costs(1000)),
    ],
  });
  expect(story(await gateway.chat({ tools }, as("a")))).toHaveLength(3);
  const tokens = async () => (await gateway.admin("GET", "/admin/sessions/a")).body.conversations?.[0].tokens;
  await expect.poll(tokens, WAIT).toBeGreaterThan(1100 + 75);
  expect(await tokens()).toBeLessThan(1400);
});

/** An agent with no session header, whose conversation opens as every other one does. */
function agent(gateway, keep = Infinity) {
  const turns = [];
  return async () => {
    const answer = await gateway.chat({ tools, messages: [user("Go"), ...turns.slice(-keep).flat()] });
    const message = answer.body.choices?.[0].message;
    const result = { role: "tool", tool_call_id: message?.tool_calls[0].id, content: crypto.randomUUID().slice(0, 6) };
    if (message) turns.push([message, result]);
    return answer.status;
  };
}

const explores = (response, call) => callTool("read", { path: crypto.randomUUID() }, costs(400))(response, call);

test("conversations that open alike share no budget, and each counts its own first turn", async () => {
  const { gateway } = await setUp({ fast: explores }, budget("hard_stop"));
  const [a, b] = [agent(gateway), agent(gateway)];
  expect([await a(), await b(), await a(), await a(), await a(), await b()]).toEqual([200, 200, 200, 200, 429, 200]);
  for (let shot = 0; shot < 4; shot++) expect(await agent(gateway)()).toBe(200);
});

test("a conversation keeps its budget when its client trims the first turns away", async () => {
  const { gateway } = await setUp({ fast: explores }, budget("hard_stop", 1500));
  const turn = agent(gateway, 1);
  expect([await turn(), await turn(), await turn(), await turn(), await turn()]).toEqual([200, 200, 200, 200, 429]);
});

test("one session id under two client keys is two sessions", async () => {
  const { gateway } = await setUp({ fast: say("ok", costs(1000)) }, budget("hard_stop"));
  const { key } = (await gateway.admin("POST", "/admin/keys", { name: "other" })).body;
  const status = async (options) => (await gateway.chat({}, { ...as("a"), ...options })).status;
  expect([await status(), await status(), await status({ key })]).toEqual([200, 429, 200]);
});

test("a retry that waits for its session's reservations gives up its slot meanwhile", async () => {
  const first = Promise.withResolvers();
  const broken = async (response, call) => {
    await first.promise;
    await callTool("read", {}, costs(10))(response, call);
  };
  const { gateway, upstream } = await setUp(
    { fast: [broken, callTool("read", { path: "a" }, costs(10))], cloud: callTool("read", { path: "b" }) },
    {
      reliability: { ...budget("hard_stop").reliability, queue: { max_wait_seconds: 10 } },
      change: ({ providers }) => Object.assign(providers.home, { max_concurrency: 1 }),
    },
  );
  const small = gateway.chat({ tools, max_tokens: 10 }, as("a"));
  await expect.poll(() => upstream.calls.length, WAIT).toBe(1);
  const large = gateway.chat({ tools, max_tokens: 2000 }, as("a"));
  await expect.poll(async () => (await gateway.admin("GET", "/admin/status")).body.providers[0].waiting, WAIT).toBe(1);
  first.resolve();
  expect([story(await large), (await small).header("tier")]).toEqual([["fast success"], "fast"]);
});

test("a session that was moved home is free again once the budget is turned off", async () => {
  const dataDir = scratchFolder();
  const first = await setUp({ fast: say("ok"), cloud: say("ok", costs(1000)) }, budget("escalate"), { dataDir });
  const tier = async (gateway) => (await gateway.chat({ model: "cloud" }, as("a"))).header("tier");
  expect([await tier(first.gateway), await tier(first.gateway)]).toEqual(["cloud", "fast"]);
  await new Promise((resolve) => setTimeout(resolve, 2000));
  await first.gateway.stop();
  first.file.reliability.token_budget.enabled = false;
  expect(await tier(await startGateway(first.file, { dataDir }))).toBe("cloud");
});

test("the request that a spent per_hour moves home can use every local tier", async () => {
  const { gateway } = await setUp(
    { fast: fail(404), standard: say("ok"), cloud: say("ok", costs(1000)) },
    { reliability: { token_budget: { policy: "escalate", per_hour: 1000 } } },
  );
  await gateway.chat({ model: "cloud" }, as("a"));
  await expect.poll(async () => (await gateway.admin("GET", "/admin/stats")).body.totals.requests, WAIT).toBe(1);
  expect(story(await gateway.chat({ model: "cloud" }, as("b")))).toEqual([
    "fast failed model_unavailable",
    "standard success",
  ]);
});

test("a call that was accepted and then broke costs its prompt, and one that was turned away costs nothing", async () => {
  const { gateway, upstream } = await setUp(
    { cloud: [] },
    { reliability: { retry: { max_retries: 0 }, circuit_breaker: { enabled: false } } },
  );
  const totals = async () => (await gateway.admin("GET", "/admin/stats")).body.totals;
  const charged = [];
  for (const answer of [
    fail(500),
    sse([{ error: { code: 502, message: "no provider" } }]),
    sse([chunk({ role: "assistant" })]),
    sse(['{"choices":[{"message":{"content":"cut sho']),
  ]) {
    upstream.script.cloud = answer;
    const before = await totals();
    await gateway.chat();
    await expect.poll(async () => (await totals()).requests, WAIT).toBe(before.requests + 1);
    charged.push((await totals()).tokens > before.tokens);
  }
  expect(charged).toEqual([false, false, true, true]);
});
