// The figures of the soak and the working day rest on these behaviours.
import OpenAI from "openai";
import { describe, expect, onTestFinished, test } from "vitest";
import { STAND_INS, startLlamaCpp } from "./index.ts";

const user = (content) => ({ role: "user", content });
const words = (count) => " word".repeat(count);
const tools = [{ type: "function", function: { name: "read", parameters: { type: "object", properties: {} } } }];

async function start(kind, options = {}) {
  const server = await STAND_INS[kind]({ speedUp: Infinity, ...options });
  onTestFinished(server.stop);
  const post = (path, body, signal = undefined) =>
    fetch(server.origin + path, {
      method: "POST",
      body: JSON.stringify({ model: "small", messages: [user("Hi")], ...body }),
      signal,
    });
  return { ...server, post, chat: (body, signal = undefined) => post("/v1/chat/completions", body, signal) };
}

describe.each(Object.keys(STAND_INS))("%s", (kind) => {
  test("streams a call that the OpenAI client can read, with usage last", async () => {
    const script = () => ({ content: "Looking.", calls: [{ name: "read", arguments: { path: "a b.ts" } }] });
    const { url } = await start(kind, { script });
    const request = { model: "small", messages: [user("Hi")], tools, stream_options: { include_usage: true } };
    const { choices, usage } = await new OpenAI({ baseURL: url, apiKey: "none" }).chat.completions
      .stream(request)
      .finalChatCompletion();
    expect(choices[0]).toMatchObject({
      finish_reason: "tool_calls",
      message: { content: "Looking.", tool_calls: [{ function: { name: "read", arguments: '{"path":"a b.ts"}' } }] },
    });
    expect(usage.completion_tokens).toBeGreaterThan(5);
  });

  test("reads only the new end of a prompt that it has seen", async () => {
    const { chat, books } = await start(kind);
    await chat({ messages: [user(words(2000))] });
    await chat({ messages: [user(words(2000)), { role: "assistant", content: "Hello." }, user("More")] });
    expect(books.generations.map(({ seconds }) => Math.round(seconds))).toEqual([5, 0]);
    expect(books.loads).toHaveLength(1);
  });

  test("books a generation as abandoned when the client leaves", async () => {
    const { chat, books } = await start(kind, { script: () => ({ content: "Hm", fault: "hang" }) });
    const leaving = new AbortController();
    await chat({ stream: true }, leaving.signal);
    leaving.abort();
    await expect.poll(() => books.generations[0]?.ending).toBe("abandoned");
  });
});

test.each([
  ["ollama", 500, "error parsing tool call"],
  ["llama.cpp", 500, "Failed to parse input"],
  ["lm-studio", 200, "<tool_call>"],
  ["mlx", 200, '"content":""},"finish_reason":"tool_calls"'],
])("%s answers a call that it cannot parse with %i", async (kind, status, text) => {
  const { chat } = await start(kind, { script: () => ({ calls: [{ name: "read", arguments: '{"path": a}' }] }) });
  const response = await chat({ tools });
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(text)]);
});

const LONG = [user("The task"), { role: "assistant", content: words(5000) }, user("Go on")];

test.each([
  ["ollama", ["Go on"]],
  ["lm-studio", ["The task", "Go on"]],
])("%s silently cuts a history at its default context", async (kind, kept) => {
  const { chat, books } = await start(kind);
  expect((await chat({ messages: LONG })).status).toBe(200);
  expect(books.generations[0].cut).toBe(true);
  expect(books.generations[0].shown.messages.map(({ content }) => content)).toEqual(kept);
});

test("Ollama refuses overflow on request, reloads for any other context, and can run out of memory", async () => {
  const { post, books } = await start("ollama");
  const status = async (num_ctx) =>
    (await post("/api/chat", { messages: LONG, stream: false, truncate: false, options: { num_ctx } })).status;
  const statuses = [await status(4096), await status(16_384), await status(16_384), await status(8192)];
  expect([...statuses, await status(131_072)]).toEqual([400, 200, 200, 200, 500]);
  expect(books.loads.map(({ context }) => context)).toEqual([4096, 16_384, 8192, 131_072]);
});

test("LM Studio loads a copy of a model that is loaded already", async () => {
  const { post } = await start("lm-studio");
  const load = async () => (await (await post("/api/v1/models/load", { context_length: 8192 })).json()).instance_id;
  expect([await load(), await load()]).toEqual(["small", "small:2"]);
});

test("llama.cpp says that it is loading, and fails requests that overfill their shared context", async () => {
  const loading = await startLlamaCpp({ models: [{ id: "small", loadSeconds: 3 }] });
  onTestFinished(loading.stop);
  expect(await (await fetch(`${loading.url}/models`)).text()).toContain("Loading model");

  const script = () => ({ content: "Hm", fault: "hang" });
  const { chat } = await start("llama.cpp", { context: 4096, script });
  await chat({ messages: [user(words(3000))], stream: true });
  expect(await (await chat({ messages: [user(words(3000))] })).text()).toContain("Context size has been exceeded");
});
