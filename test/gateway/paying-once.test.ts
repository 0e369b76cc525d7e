import { expect, test } from "vitest";
import { holdLease } from "../../src/pipeline/lease-holder.ts";
import { user } from "../support/gateway.ts";
import { callTool, fail, reply, say, toolCall } from "../support/upstream.ts";
import { longHistory, setUp, story, tools } from "./support.ts";

const bad = callTool("read", { file: "a" });

test("a reply cut by the client's own max_tokens is delivered as cut, without its broken call", async () => {
  const cut = { finish: "length", usage: { prompt_tokens: 10, completion_tokens: 8 } };
  const { gateway, upstream } = await setUp({
    fast: [
      say('{"summary": "The rep', cut),
      reply({ content: "Reading.", tool_calls: [toolCall("read", '{"pa')] }, cut),
      say('Reading.\n<tool_call>{"name": "read", "argu', cut),
    ],
    cloud: say("no"),
  });
  const ask = async (body) => {
    const [{ message, finish_reason }] = (await gateway.chat({ max_tokens: 8, ...body })).body.choices;
    return [message.content, message.tool_calls, finish_reason];
  };
  expect(await ask({ response_format: { type: "json_object" } })).toEqual([
    '{"summary": "The rep',
    undefined,
    "length",
  ]);
  for (const _ of [1, 2]) expect(await ask({ tools })).toEqual(["Reading.", undefined, "length"]);
  expect(upstream.calls).toHaveLength(3);
});

test.each([true, false])("a call that throws is booked as unfinished only if it was sent: %s", async (sent) => {
  const unsettled = [];
  const context = {
    config: { reliability: { timeouts: {} } },
    timers: { after: () => () => {} },
    admissions: { unsettled },
    revocations: new Set(),
    meta: { requestId: "one" },
  };
  const call = async (hooks) => {
    if (sent) hooks.sending();
    throw new Error("A guard broke.");
  };
  await expect(holdLease(context, { id: "lease" }, call)).rejects.toThrow("A guard broke.");
  expect(unsettled).toMatchObject([{ leaseId: "lease", unfinished: sent }]);
});

test("a request that the cloud has just failed is tried again only at home", async () => {
  const { gateway, upstream } = await setUp(
    { fast: bad, cloud: bad },
    { reliability: { tool_validation: { max_retries: 0 } } },
  );
  const ask = async (body) => (await gateway.chat({ tools, ...body })).status;
  expect([await ask(), await ask(), await ask({ stream: true })]).toEqual([422, 422, 422]);
  expect([await ask({ model: "cloud" }), await ask({ model: "cloud" })]).toEqual([422, 422]);
  expect([upstream.callsTo("fast").length, upstream.callsTo("cloud").length]).toEqual([3, 2]);
  upstream.script.fast = callTool("read", { path: "a" });
  expect(await ask()).toBe(200);
});

test("paid extras pass for the owner only, and Claude is asked to cache only where the next turn will return", async () => {
  const model = "anthropic/claude-sonnet-4.6";
  const { gateway, upstream } = await setUp(
    { fast: [bad, fail(404)], [model]: say("ok") },
    {
      reliability: { tool_validation: { max_retries: 0 } },
      change(file) {
        Object.assign(file.providers.paid, { type: "openrouter", keys: [{ key_env: "KEY" }] });
        file.tiers = { fast: file.tiers.fast, cloud: { provider: "paid", model } };
      },
    },
    { secrets: { KEY: "sk-or-1" } },
  );
  const { key } = (await gateway.admin("POST", "/admin/keys", { name: "guest", limits: { cloud_usd_per_day: 5 } }))
    .body;
  const body = { tools, messages: longHistory(4000), route: "fallback", provider: { sort: "price" } };
  await gateway.chat(body);
  await gateway.chat(body, { key });
  const seen = upstream.callsTo(model).map(({ body, text }) => [body.route, text.includes("cache_control")]);
  expect(seen).toEqual([
    ["fallback", false],
    [undefined, true],
  ]);
});

test("a side request neither sets nor spends the sticky tier", async () => {
  const byKind = (withTools, without) => (response, call) => (call.body.tools ? withTools : without)(response, call);
  const good = callTool("read", { path: "a" });
  const { gateway, upstream } = await setUp(
    { fast: byKind(good, fail(400)), standard: byKind(good, say("Title")) },
    { reliability: { tool_validation: { max_retries: 0 }, escalation: { sticky_turns: 1 } } },
  );
  const turn = async (body) => (await gateway.chat(body, { headers: { "x-session-id": "a" } })).header("tier");
  const title = { messages: [user("Give this a title")] };
  expect([await turn(title), await turn({ tools }), await turn(title), await turn({ tools })]).toEqual([
    "standard",
    "fast",
    "standard",
    "fast",
  ]);
  upstream.script.fast = bad;
  await turn({ tools });
  upstream.script.fast = good;
  await turn(title);
  expect([await turn({ tools }), await turn({ tools })]).toEqual(["standard", "fast"]);
});

test("a client that rewrites call ids keeps its conversation", async () => {
  const { gateway } = await setUp(
    { fast: [bad, say("Home")], standard: callTool("read", { path: "a" }) },
    { reliability: { tool_validation: { max_retries: 0 } } },
  );
  const [call] = (await gateway.chat({ tools })).body.choices[0].message.tool_calls;
  const id = call.id.replaceAll("_", "");
  const messages = [
    user("Hello"),
    { role: "assistant", tool_calls: [{ ...call, id }] },
    { role: "tool", tool_call_id: id, content: "a" },
  ];
  expect(story(await gateway.chat({ tools, messages }))).toEqual(["standard success"]);
});

test("a coding agent is told why it must stop, in place of a Retry-After that it would wait out in silence", async () => {
  const { gateway } = await setUp({ cloud: fail(429, "slow down", { "retry-after": "3000" }) });
  const ask = (agent) => gateway.chat({}, { headers: { "user-agent": agent } });
  expect(Number((await ask("curl/8")).headers.get("retry-after"))).toBeGreaterThan(2900);
  const { status, headers, body } = await ask("pi/1.10");
  expect([status, headers.get("retry-after")]).toEqual([429, null]);
  expect(body.error.message).toMatch(/^Quota exceeded\..* It will reset at \d{4}-/);
});
