import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { API_KEY, user } from "../support/gateway.ts";
import { callTool, chunk, DONE, reply, say, sse, stall, toolCall } from "../support/upstream.ts";
import { eventsIn, reader, setUp, story, streamed, streamedCalls, tools, WAIT } from "./support.ts";

const pause = (ms = 15) => new Promise((resolve) => setTimeout(resolve, ms));
const breathe = () => pause();
const fragment = (fields, fn) => chunk({ tool_calls: [{ ...fields, function: fn }] });
const open = (gateway, body, options) =>
  gateway.send("POST", "/v1/chat/completions", { messages: [user("Hi")], stream: true, ...body }, options);
const post = ({ url }, stream) =>
  request(`${url}/v1/chat/completions`, { method: "POST", headers: { "x-api-key": API_KEY } }).end(
    JSON.stringify({ messages: [user("Hi")], stream }),
  );

const [A, B] = ['{"path":"é😀"}', '{"path":"b"}'];
const whole = (fields, text) => fragment(fields, { name: "read", arguments: text });
const END = chunk({}, "tool_calls");
const lines = (events, eol) => events.map((event) => `data: ${JSON.stringify(event)}${eol}${eol}`).join("");
const TWO = [whole({ index: 0, id: "a" }, A), whole({ index: 1, id: "b" }, B), END];
const bytes = Buffer.from(lines(TWO, "\n"));
const inEmoji = bytes.indexOf("😀") + 2;

const QUIRKS = {
  "no index": [whole({ id: "a" }, A), whole({ id: "b" }, B), END, DONE],
  "a reused index": [whole({ index: 0, id: "a" }, A), whole({ index: 0, id: "b" }, B), END, DONE],
  "a reused index and no ids": [whole({ index: 0 }, A), whole({ index: 0 }, B), END, DONE],
  "one id for all": [whole({ index: 0, id: "a" }, A), whole({ index: 1, id: "a" }, B), END, DONE],
  "indexes from 1": [whole({ index: 1, id: "a" }, A), whole({ index: 2, id: "b" }, B), END, DONE],
  "interleaved fragments": [
    whole({ index: 0, id: "a" }, ""),
    whole({ index: 1, id: "b" }, B.slice(0, 4)),
    fragment({ index: 0 }, { arguments: A }),
    fragment({ index: 1, id: "", type: null }, { name: null, arguments: B.slice(4) }),
    END,
  ],
  "no [DONE]": TWO,
  "no finish_reason": [...TWO.slice(0, 2), DONE],
  comments: [": keepalive 1/2\n\n", ": OPENROUTER PROCESSING\n\n", ...TWO, DONE],
  CRLF: [lines(TWO, "\r\n")],
  "no last blank line": [lines(TWO, "\n").trimEnd()],
  "a character split across reads": [bytes.subarray(0, inEmoji), breathe, bytes.subarray(inEmoji)],
  "mlx_lm's usage chunk": [...TWO, { object: "chat.completion", choices: [], usage: { total_tokens: 9 } }, DONE],
};

test("whatever the upstream's quirk, the openai stream helper gets two whole calls and usage", async () => {
  const script = Object.fromEntries(Object.values(QUIRKS).map((items, index) => [`quirk${index}`, sse(items)]));
  const { gateway } = await setUp(script, { reliability: { escalation: { enabled: false } } });
  for (const [index, quirk] of Object.keys(QUIRKS).entries()) {
    const body = { model: `quirk${index}`, messages: [user("Hi")], tools, stream_options: { include_usage: true } };
    const { choices, usage } = await gateway.openai.chat.completions.stream(body).finalChatCompletion();
    const calls = choices[0].message.tool_calls;
    expect(
      calls.map((call) => call.function.arguments),
      quirk,
    ).toEqual([A, B]);
    expect([new Set(calls.map(({ id }) => id)).size, choices[0].finish_reason], quirk).toEqual([2, "tool_calls"]);
    expect(usage.total_tokens, quirk).toBeGreaterThan(0);
  }
});

test("text goes out while the model is still writing; after a rejected call, the retry adds only its call", async () => {
  const seen = Promise.withResolvers();
  const { gateway } = await setUp({
    fast: [
      sse([chunk({ content: "I will read it." }), () => seen.promise, whole({ index: 0 }, "{}"), END]),
      reply({ content: "Sorry, again.", tool_calls: [toolCall("read", B)] }),
    ],
  });
  const until = reader(await open(gateway, { tools }));
  await until("I will read");
  seen.resolve();
  const text = await until();
  const answer = eventsIn(text);
  expect(streamed(answer)).toBe("I will read it.");
  expect(streamedCalls(answer).map((call) => call.function.arguments)).toEqual([B]);
  expect(story(answer)).toEqual(["fast rejected tool_validation_failure", "fast success"]);
  expect([new Set(answer.events.map(({ id }) => id)).size, text.endsWith(DONE)]).toEqual([1, true]);
});

test("reasoning goes out live and commits nothing: the next attempt's follows it", async () => {
  const seen = Promise.withResolvers();
  const { gateway } = await setUp({
    fast: [
      sse([chunk({ reasoning: "First. " }), () => seen.promise]),
      reply({ reasoning: "Second.", content: "Done" }),
    ],
  });
  const until = reader(await open(gateway));
  await until("First.");
  seen.resolve();
  const answer = eventsIn(await until());
  expect([streamed(answer, "reasoning"), streamed(answer)]).toEqual(["First. Second.", "Done"]);
});

test("an answer that breaks off after its text has gone out ends in an error, never a clean finish", async () => {
  const seen = Promise.withResolvers();
  const { gateway, upstream } = await setUp({
    fast: sse([chunk({ content: "The answer is" }), () => seen.promise]),
    standard: say("unused"),
  });
  const stream = await gateway.openai.chat.completions.create({ model: "auto", messages: [user("Hi")], stream: true });
  const reading = async () => {
    for await (const { choices } of stream) {
      expect(choices[0].finish_reason).toBeNull();
      seen.resolve();
    }
  };
  await expect(reading()).rejects.toThrow(/incomplete/);
  expect(upstream.calls).toHaveLength(1);
});

test("in buffered mode the same break is retried unseen", async () => {
  const { gateway } = await setUp(
    { fast: [sse([chunk({ content: "The answer is" }), breathe]), say("42")] },
    { reliability: { streaming: { mode: "buffered" } } },
  );
  const answer = await gateway.chat({ stream: true });
  expect([streamed(answer), answer.header("retries")]).toEqual(["42", "1"]);
});

test("a slow model's stream is kept open by comments, and its story comes in the last chunk", async () => {
  const seen = Promise.withResolvers();
  const { gateway } = await setUp(
    { fast: sse([() => seen.promise, whole({ index: 0 }, "{}"), END]), standard: callTool("read", B) },
    { reliability: { streaming: { commit_after_seconds: 0.05, heartbeat_seconds: 0.05 } } },
  );
  const until = reader(await open(gateway, { tools }));
  expect(await until(": keep-alive\n\n: keep-alive\n\n")).not.toContain("data:");
  seen.resolve();
  expect(eventsIn(await until()).events.at(-1).hearthgate.tier).toBe("standard");
});

test.each([
  ["a stream that has begun", true, sse([chunk({ content: "Hello" })], { end: false }), "destroy"],
  ["a stream with nothing in it yet", true, stall(), "destroy"],
  ["an unstreamed request, with a reset,", false, stall(), "resetAndDestroy"],
  ["an unstreamed request, with a clean close,", false, stall(), "destroy"],
])("hanging up on %s cancels the generation, and no other tier is asked", async (_, stream, answer, hangUp) => {
  const { gateway, upstream } = await setUp(
    { fast: answer, cloud: say("unused") },
    { reliability: { streaming: { commit_after_seconds: 1, heartbeat_seconds: 0.1 } } },
    { relay: !stream },
  );
  const asked = post(gateway, stream).on("error", () => {});
  await expect.poll(() => upstream.calls.length, WAIT).toBe(1);
  await pause(100);
  asked.socket[hangUp]();
  await expect.poll(() => upstream.calls[0].hungUp, WAIT).toBe(true);
  const metrics = async () => (await gateway.admin("GET", "/metrics")).text;
  await expect.poll(metrics, WAIT).toMatch(/result="cancelled"/);
  expect(upstream.calls).toHaveLength(1);
});

test("a client that does not read holds the upstream back, and then gets every byte", async () => {
  // The kernel buffers megabytes on each socket, so the reply is as large as a reply may be.
  const pieces = Array.from({ length: 1900 }, () => crypto.getRandomValues(Buffer.alloc(2000)).toString("hex"));
  const { gateway } = await setUp({
    fast: sse([...pieces.map((content) => chunk({ content })), chunk({}, "stop"), DONE]),
  });
  const [response] = await once(post(gateway, true), "response");
  await pause(1500);
  expect((await gateway.admin("GET", "/metrics")).text).not.toMatch(/result="ok"/);
  expect(streamed(eventsIn(Buffer.concat(await response.toArray()).toString())) === pieces.join("")).toBe(true);
});

test("a finish_reason that comes early does not cut short what follows it", async () => {
  const words = [..."abcdefghijkl"];
  const { gateway } = await setUp({
    inTurn: sse([chunk({ content: "one" }, "stop"), () => pause(2500), chunk({ content: "two" }, "stop", 1), DONE]),
    eager: sse([...words.flatMap((content) => [chunk({ content }, "stop"), () => pause(220)]), DONE]),
    single: sse([chunk({ content: "one" }, "stop")]),
  });
  const answers = await Promise.all(
    [{ model: "inTurn", n: 2 }, { model: "eager" }, { model: "single", n: 2 }].map((body) => gateway.chat(body)),
  );
  expect(answers.map(({ body }) => body.choices.map(({ message }) => message.content))).toEqual([
    ["one", "two"],
    [words.join("")],
    ["one"],
  ]);
});

test("a choice that was not asked for arrives whole beside the one that streamed", async () => {
  const { gateway } = await setUp({
    fast: sse([chunk({ content: "first" }), () => pause(50), chunk({ content: "second" }, "stop", 1), DONE]),
  });
  expect(streamed(await gateway.chat({ stream: true }))).toBe("firstsecond");
});
