import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { API_KEY, read, user } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { callTool, chunk, DONE, json, reply, say, sse } from "../support/upstream.ts";
import { contentOf, READ, setUp, streamed, streamedCalls, tools } from "./support.ts";

test("a request without a valid key creates no object and reaches no upstream", async () => {
  const dataDir = scratchFolder();
  const { gateway, upstream } = await setUp({ fast: say("Hi") }, {}, { dataDir });
  const objects = () => readdirSync(dataDir, { recursive: true }).filter((name) => /[0-9a-f]{64}\.sqlite$/.test(name));
  for (const key of [null, "wrong", `hg_1_${"a".repeat(48)}`]) {
    const refused = await gateway.chat({}, { key });
    expect([refused.status, refused.body.error.type]).toEqual([401, "authentication_error"]);
    expect(refused.headers.get("x-request-id")).toMatch(/^req_/);
    expect(refused.headers.get("x-should-retry")).toBe("false");
  }
  expect([objects(), upstream.calls]).toEqual([[], []]);
  expect((await gateway.chat({}, { key: null, headers: { "x-api-key": API_KEY } })).status).toBe(200);
  expect(objects()).not.toEqual([]);
});

test("`model` picks the tier to start from, by name or alias, and any other name starts at the head", async () => {
  const { gateway } = await setUp({ fast: say("1"), standard: say("2") }, { aliases: { "gpt-4o": "standard" } });
  const tierFor = async (model) => (await gateway.chat({ model })).header("tier");
  expect(await Promise.all(["auto", "standard", "gpt-4o", "constructor", undefined].map(tierFor))).toEqual([
    "fast",
    "standard",
    "standard",
    "fast",
    "fast",
  ]);
  expect((await gateway.openai.models.list()).data.map(({ id }) => id)).toEqual(["auto", "fast", "standard", "gpt-4o"]);
  expect((await gateway.openai.models.retrieve("fast")).id).toBe("fast");
});

test("images, reasoning and unknown fields survive in both directions", async () => {
  const details = [{ type: "reasoning.encrypted", data: "opaque" }];
  const { gateway, upstream } = await setUp({
    fast: sse([
      { ...chunk({ reasoning_content: "Hm.", reasoning_details: details, mood: "calm" }), system_fingerprint: "fp" },
      chunk({ content: "A cat." }, "stop"),
      DONE,
    ]),
  });
  const messages = [user([{ type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } }])];
  const body = JSON.stringify({ messages, top_k: 7, vendor: { a: [1] } }).replace("{", '{"seed":12345678901234567890,');
  const whole = await read(await gateway.send("POST", "/v1/chat/completions", body));
  expect(upstream.calls[0].body).toMatchObject({ messages, top_k: 7, vendor: { a: [1] }, stream: true });
  expect(upstream.calls[0].text).toContain('"seed":12345678901234567890');
  expect(whole.body).toMatchObject({
    system_fingerprint: "fp",
    choices: [{ message: { content: "A cat.", reasoning_content: "Hm.", reasoning_details: details, mood: "calm" } }],
    hearthgate: { tier: "fast", attempts: [{ tier: "fast", model: "fast", key: null, outcome: "success" }] },
  });
  const live = await gateway.chat({ stream: true });
  expect([streamed(live, "reasoning_content"), streamed(live), streamed(live, "mood")]).toEqual([
    "Hm.",
    "A cat.",
    "calm",
  ]);
  expect(live.events.flatMap((event) => event.choices[0].delta.reasoning_details ?? [])).toEqual(details);
});

test("`n` gives several choices, streamed or not", async () => {
  const { gateway, upstream } = await setUp({
    fast: sse([chunk({ content: "b" }, null, 1), chunk({ content: "a" }, "stop", 0), chunk({}, "stop", 1), DONE]),
  });
  const request = { model: "auto", messages: [user("Hi")], n: 2 };
  const whole = await gateway.openai.chat.completions.create(request);
  const live = await gateway.openai.chat.completions.stream(request).finalChatCompletion();
  for (const { choices } of [whole, live]) expect(choices.map(({ message }) => message.content)).toEqual(["a", "b"]);
  expect(upstream.calls[0].body.n).toBe(2);
});

test("legacy functions are checked like tools, and answered in their own format", async () => {
  const call = { name: "read", arguments: '{"path":"b"}' };
  const { gateway, upstream } = await setUp({ fast: [callTool("read", {}), reply({ function_call: call })] });
  const messages = [
    user("Read"),
    { role: "assistant", content: null, function_call: { name: "read", arguments: '{"path":"a"}' } },
    { role: "function", name: "read", content: "see b" },
  ];
  const whole = await gateway.chat({ messages, functions: [READ.function] });
  expect(whole.body.choices[0]).toMatchObject({ finish_reason: "function_call", message: { function_call: call } });
  expect(whole.header("retries")).toBe("1");
  const [, asked, result] = upstream.calls[0].body.messages;
  expect(result).toMatchObject({ role: "tool", tool_call_id: asked.tool_calls[0].id });
  const live = gateway.openai.chat.completions.stream({ model: "auto", messages, functions: [READ.function] });
  expect((await live.finalMessage()).function_call).toEqual(call);
});

test("a valid call passes byte for byte, also from an upstream that answers with plain JSON", async () => {
  const text = '{ "path" :\t"caf\\u00e9",\n"n": 1.50 }';
  const call = { id: "call_1", type: "function", function: { name: "read", arguments: text } };
  const { gateway } = await setUp({
    fast: json({ choices: [{ message: { role: "assistant", tool_calls: [call] }, finish_reason: "tool_calls" }] }),
  });
  const whole = await gateway.chat({ tools });
  expect([whole.body.choices[0].message.tool_calls, whole.header("repairs")]).toEqual([[call], null]);
  expect(streamedCalls(await gateway.chat({ tools, stream: true }))).toEqual([{ index: 0, ...call }]);
});

test("max_tokens is always sent, within the cap and the room left", async () => {
  const { gateway, upstream } = await setUp(
    { fast: say("ok"), tight: say("ok") },
    {
      reliability: { token_budget: { max_output_tokens: 2000 } },
      change: ({ tiers }) => Object.assign(tiers.tight, { context_tokens: 1000 }),
    },
  );
  const sent = async (body) => {
    expect(contentOf(await gateway.chat(body))).toBe("ok");
    expect(upstream.calls.at(-1).body).not.toHaveProperty("max_completion_tokens");
    return upstream.calls.at(-1).body.max_tokens;
  };
  expect(await sent({})).toBe(2000);
  expect(await sent({ max_tokens: null })).toBe(2000);
  expect(await sent({ max_tokens: -1 })).toBe(2000);
  expect(await sent({ max_tokens: 50_000 })).toBe(2000);
  expect(await sent({ max_tokens: 10, max_completion_tokens: 70 })).toBe(70);
  const room = await sent({ model: "tight", messages: [user("word ".repeat(300))] });
  expect(room).toBeGreaterThan(400);
  expect(room).toBeLessThan(700);
});
