import { expect, test } from "vitest";
import { startGateway, user } from "../support/gateway.ts";
import { callTool, chunk, fail, json, reply, say, sse, stall, startUpstream, toolCall } from "../support/upstream.ts";
import { contentOf, setUp, story, tools, WAIT } from "./support.ts";

const bad = callTool("read", { file: "a" });
const good = callTool("read", { path: "a" });
const REJECTED = "fast rejected tool_validation_failure";

test("a broken call is retried with a correction, and the next tier gets the original conversation", async () => {
  const { gateway, upstream } = await setUp({ fast: bad, cloud: good });
  const messages = [{ role: "system", content: "Be brief." }, user("Read a")];
  const answer = await gateway.chat({ tools, messages });
  expect(story(answer)).toEqual([REJECTED, REJECTED, REJECTED, REJECTED, "cloud success"]);
  expect(["tier", "escalated-from", "escalation-reason", "retries"].map(answer.header)).toEqual([
    "cloud",
    "fast",
    "tool_validation_failure",
    "3",
  ]);
  const [system, corrected, ...more] = upstream.callsTo("fast")[3].body.messages;
  expect([system, more]).toEqual([messages[0], []]);
  expect(corrected.content).toMatch(/^Read a\n\n.*path.*read/s);
  expect(corrected.content.match(/discarded/g)).toHaveLength(1);
  expect(upstream.callsTo("cloud")[0].body.messages).toEqual(messages);
});

test("a call does not escape its check by claiming another type", async () => {
  const { gateway } = await setUp({
    fast: [
      reply({ tool_calls: [{ ...toolCall("read", {}), type: "tool" }] }),
      sse([chunk({ tool_calls: [{ index: 0, type: "custom", custom: { name: "read", input: "a" } }] }, "tool_calls")]),
      good,
    ],
  });
  expect(story(await gateway.chat({ tools }))).toEqual([REJECTED, REJECTED, "fast success"]);
});

test("retries obey both caps, and can go without a correction", async () => {
  const { gateway, upstream } = await setUp(
    { fast: [fail(500), bad], standard: good },
    {
      reliability: {
        tool_validation: { retry_with_correction: false },
        escalation: { max_retries_before_escalate: 2 },
      },
    },
  );
  expect(story(await gateway.chat({ tools }))).toEqual([
    "fast failed server_error",
    REJECTED,
    REJECTED,
    "standard success",
  ]);
  expect(new Set(upstream.callsTo("fast").map(({ text }) => text)).size).toBe(1);
});

test("when the last tier fails validation too, the client gets a 422 and no call", async () => {
  const { gateway } = await setUp({ fast: bad }, { reliability: { tool_validation: { max_retries: 1 } } });
  for (const stream of [false, true]) {
    const answer = await gateway.chat({ tools, stream });
    expect([answer.status, answer.body.error.type]).toEqual([422, "tool_validation_failure"]);
    expect([story(answer), answer.headers.get("x-should-retry")]).toEqual([[REJECTED, REJECTED], "false"]);
  }
});

const drip = async (response) => {
  while (!response.destroyed) {
    response.write(`data: ${JSON.stringify(chunk({ reasoning: crypto.randomUUID() }))}\n\n`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
};

test.each([
  ["no first token", stall(), { first_token_seconds: 1 }],
  ["heartbeats but no token", sse([": keepalive 1/9\n\n"], { end: false }), { first_token_seconds: 1 }],
  ["silence after a token", sse([chunk({ content: "So" })], { end: false }), { idle_seconds: 1 }],
  ["no end", sse([drip]), { attempt_seconds: 1 }],
])("%s is a timeout: the call is cancelled, and the request moves on at once", async (_, answer, timeouts) => {
  const { gateway, upstream } = await setUp({ fast: answer, standard: say("ok") }, { reliability: { timeouts } });
  expect(story(await gateway.chat())).toEqual(["fast failed timeout", "standard success"]);
  await expect.poll(() => upstream.calls[0].hungUp, WAIT).toBe(true);
});

test("the total deadline ends in a 504", async () => {
  const { gateway, upstream } = await setUp({ fast: stall() }, { reliability: { timeouts: { total_seconds: 1 } } });
  const answer = await gateway.chat();
  expect([answer.status, answer.body.error.type, story(answer)]).toEqual([504, "timeout", ["fast failed timeout"]]);
  await expect.poll(() => upstream.calls[0].hungUp, WAIT).toBe(true);
});

test("each way in which a server fails leads to the next tier, under its own reason", async () => {
  const cases = {
    five: [fail(503), "server_error"],
    inside: [json({ error: { code: 502, message: "Provider down" } }), "server_error"],
    finish: [sse([chunk({}, "error")]), "server_error"],
    ollama: [sse([chunk({ content: "" })]), "server_error"],
    page: [sse(["<html>Welcome</html>"]), "server_error"],
    reset: [(response) => response.destroy(), "server_error"],
    missing: [json({ error: "no such model" }, 404), "model_unavailable"],
    long: [json({ error: { type: "exceed_context_size_error", message: "" } }, 400), "context_overflow"],
    refuses: [fail(400), "upstream_refused"],
    throttled: [fail(429), "rate_limited"],
  };
  const names = Object.keys(cases);
  const script = Object.fromEntries(
    names.flatMap((name) => [
      [name, cases[name][0]],
      [`after-${name}`, say("ok")],
    ]),
  );
  const { gateway } = await setUp(script);
  for (const name of names) {
    const answer = await gateway.chat({ model: name });
    expect([answer.header("tier"), answer.header("escalation-reason")]).toEqual([`after-${name}`, cases[name][1]]);
  }
});

test("a provider that cannot be reached costs one attempt for all of its tiers", async () => {
  const gone = await startUpstream();
  gone.stop();
  const { gateway } = await setUp(
    { fast: say("no"), standard: say("no"), cloud: say("ok") },
    { change: ({ providers }) => Object.assign(providers.home, { base_url: gone.url }) },
  );
  expect(story(await gateway.chat())).toEqual([
    "fast failed server_error",
    "standard preempted_open server_error",
    "cloud success",
  ]);
});

test("a prompt is not sent to a tier that has no room for it", async () => {
  const { gateway, upstream } = await setUp(
    { fast: say("no"), longctx: say("ok") },
    {
      change({ tiers }) {
        tiers.fast.context_tokens = 1000;
        tiers.longctx.context_tokens = 10_000;
      },
    },
  );
  const long = await gateway.chat({ messages: [user("word ".repeat(2000))] });
  expect(story(long)).toEqual(["fast preempted_limited context_overflow", "longctx success"]);
  const longer = await gateway.chat({ messages: [user("word ".repeat(20_000))] });
  expect([longer.status, longer.body.error.code]).toEqual([400, "context_length_exceeded"]);
  expect(upstream.calls).toHaveLength(1);
});

test("a request that every tier refuses gets that 400, without the provider's address", async () => {
  const refuse = fail(400, "temperature must be at most 2, see http://10.0.0.5/docs");
  const { gateway } = await setUp({ fast: refuse, cloud: refuse });
  const { status, body } = await gateway.chat();
  expect([status, body.error.attempts.length]).toEqual([400, 2]);
  expect(body.error.message).toMatch(/temperature must be at most 2, see \[hidden\]$/);
});

test.each([
  [{ escalate_on: ["tool_validation_failure"] }, 200],
  [{ enabled: false }, 422],
])("escalation with %j goes no further than it is told", async (escalation, afterBadCall) => {
  const { gateway, upstream } = await setUp(
    { fast: [fail(500), fail(500), bad], cloud: good },
    { reliability: { escalation } },
  );
  const down = await gateway.chat({ tools });
  expect([down.status, down.body.error.type, upstream.callsTo("cloud")]).toEqual([503, "no_tier_available", []]);
  expect((await gateway.chat({ tools })).status).toBe(afterBadCall);
});

test("a session stays for sticky_turns on the local tier that worked, and never on the cloud", async () => {
  const { gateway, upstream } = await setUp(
    { fast: [bad, good], standard: good, cloud: good },
    { reliability: { tool_validation: { max_retries: 0 }, escalation: { sticky_turns: 2 } } },
  );
  const turn = async (id = "a") => (await gateway.chat({ tools }, { headers: { "x-session-id": id } })).header("tier");
  expect([await turn(), await turn("other"), await turn(), await turn(), await turn()]).toEqual([
    "standard",
    "fast",
    "standard",
    "standard",
    "fast",
  ]);
  Object.assign(upstream.script, { fast: bad, standard: bad });
  expect(await turn()).toBe("cloud");
  upstream.script.fast = good;
  expect(await turn()).toBe("fast");
});

test("a sticky session turns back to the first tier when its own is down", async () => {
  const { gateway } = await setUp(
    { fast: [bad, good], standard: [good, fail(404)] },
    { reliability: { tool_validation: { max_retries: 0 } } },
  );
  const turn = () => gateway.chat({ tools }, { headers: { "x-session-id": "a" } });
  await turn();
  expect(story(await turn())).toEqual(["standard failed model_unavailable", "fast success"]);
});

test("fallback_reply answers when no tier can, marked as such, and never in place of a call", async () => {
  const { gateway } = await setUp({ fast: fail(500) }, { fallback_reply: "Back soon." });
  const answer = await gateway.chat();
  expect([contentOf(answer), answer.header("tier")]).toEqual(["Back soon.", "fallback_reply"]);
  expect((await gateway.chat({ stream: true })).text).toContain('"content":"Back soon."');
  expect((await gateway.chat({ tools })).status).toBe(503);
});

test("one request makes at most 40 upstream calls", async () => {
  const script = Object.fromEntries(Array.from({ length: 12 }, (_, index) => [`tier${index}`, bad]));
  const { gateway, upstream } = await setUp(script);
  expect([(await gateway.chat({ tools })).status, upstream.calls.length]).toEqual([422, 40]);
});

test("a session does not stay on a tier that has stopped working for it", async () => {
  const { gateway } = await setUp(
    { fast: [bad, good], standard: [good, bad] },
    { reliability: { tool_validation: { max_retries: 0 } } },
  );
  const turn = () => gateway.chat({ tools }, { headers: { "x-session-id": "a" } });
  await turn();
  expect(story(await turn())).toEqual(["standard rejected tool_validation_failure"]);
  expect(story(await turn())).toEqual(["fast success"]);
});

test("a client is told not to retry where only the configuration stands in the way", async () => {
  const { gateway } = await setUp({ fast: fail(500) }, { tool_calling: { unsupported_models: ["fast"] } });
  const advice = async (body) => {
    const { status, headers } = await gateway.chat(body);
    return [status, headers.get("x-should-retry")];
  };
  expect(await advice({ tools, tool_choice: "required" })).toEqual([503, "false"]);
  expect(await advice({})).toEqual([503, null]);
});

test("with auto_downgrade off, a model in unsupported_models is offered its tools", async () => {
  const { gateway, upstream } = await setUp(
    { fast: good },
    { tool_calling: { auto_downgrade: false, unsupported_models: ["fa*"] } },
  );
  expect(story(await gateway.chat({ tools, tool_choice: "required" }))).toEqual(["fast success"]);
  expect(upstream.calls[0].body.tools).toEqual(tools);
});

test("cloud_fallback adds OpenRouter as the last tier, which is skipped while its key is empty", async () => {
  const upstream = await startUpstream({ fast: fail(404), paid: say("ok") });
  const file = {
    providers: { home: { base_url: upstream.url }, openrouter: { type: "openrouter", base_url: upstream.url } },
    tiers: { fast: { provider: "home", model: "fast" } },
    reliability: { escalation: { cloud_fallback: { model: "paid", api_key_env: "MY_KEY" } } },
  };
  const keyless = await startGateway(file, { secrets: { MY_KEY: "" } });
  expect([(await keyless.chat()).status, upstream.callsTo("paid")]).toEqual([503, []]);
  const keyed = await startGateway(file, { secrets: { MY_KEY: "sk-or-1" } });
  expect((await keyed.chat()).header("tier")).toBe("premium");
  const keysTo = (model) => [...new Set(upstream.callsTo(model).map(({ headers }) => headers.authorization))];
  expect([keysTo("fast"), keysTo("paid")]).toEqual([[undefined], ["Bearer sk-or-1"]]);
});
