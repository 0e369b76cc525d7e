import OpenAI from "openai";
import { describe, expect, test } from "vitest";
import { configFromServers } from "../../cli/discovered-config.ts";
import { errorFromServer } from "../../local-agent/server-error.ts";
import { nativeRequest } from "../../local-agent/servers/ollama/request.ts";
import { COUNT_PATH, REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { AGENT_SECRET, read, user } from "../support/gateway.ts";
import { fail, json, say, startUpstream } from "../support/upstream.ts";
import {
  agentOn,
  agentOnStandIn,
  follow,
  held,
  historyOf,
  listOf,
  outcomeOf,
  progressIn,
  serverWith,
  statesIn,
  TOOLS,
} from "./support/agent.ts";

const until = (value) => expect.poll(value, { timeout: 20_000 });
const NEW_GATEWAY = { headers: { [REQUEST_HEADERS.promptTokens]: "100" } };
const count = async (agent) =>
  read(await agent.send("POST", `/v1${COUNT_PATH}`, { model: "m", messages: [user("Hi")] }));

describe("a request in Ollama's own words", () => {
  const translate = (fields, model = { supports: { thinking: true } }) => {
    const body = JSON.stringify({ messages: [user("Hi")], ...fields });
    const request = { model: "m", body: Buffer.from(body), fields: JSON.parse(body) };
    return JSON.parse(JSON.stringify(nativeRequest(request, model)));
  };
  const image = (url) => [
    user([
      { type: "text", text: "See" },
      { type: "image_url", image_url: { url } },
    ]),
  ];
  const call = (text) => ({ id: "c1", type: "function", function: { name: "write", arguments: text } });

  // biome-ignore format: one row a line
  test.each([
    [{ temperature: 0, top_k: 20, seed: 7, max_tokens: 9 }, { options: { temperature: 0, top_k: 20, seed: 7, num_predict: 9 } }],
    [{ stop: "END", max_completion_tokens: 5, top_p: null }, { options: { stop: ["END"], num_predict: 5 } }],
    [{ options: { num_gpu: 0 }, keep_alive: -1 }, {}],
    [{ response_format: { type: "json_object" } }, { format: "json" }],
    [{ response_format: { type: "json_schema", json_schema: { schema: { type: "array" } } } }, { format: { type: "array" } }],
    [{ reasoning_effort: "none" }, { think: false }],
    [{ reasoning_effort: "minimal" }, { think: "low" }],
    [{ reasoning: { effort: "high" } }, { think: "high" }],
    [{ reasoning: { enabled: true } }, { think: true }],
    [{ messages: image("data:image/png;base64,QUJD") }, { messages: [{ role: "user", content: "See", images: ["QUJD"] }] }],
    [
      { messages: [{ role: "assistant", content: null, reasoning: "Hm", tool_calls: [call('{"a":1}')] }, { role: "tool", tool_call_id: "c1", content: "ok" }] },
      { messages: [{ role: "assistant", content: "", thinking: "Hm", tool_calls: [{ id: "c1", function: { name: "write", arguments: { a: 1 } } }] }, { role: "tool", content: "ok", tool_call_id: "c1", tool_name: "write" }] },
    ],
  ])("%j", (fields, native) => {
    expect(translate(fields)).toEqual({ model: "m", messages: [user("Hi")], options: {}, ...native });
  });

  test("thinking is left out for a model without it, and is low for one that cannot stop", () => {
    expect(translate({ reasoning_effort: "high" }, { supports: { thinking: false } }).think).toBeUndefined();
    expect(translate({ reasoning_effort: "none" }, { family: "gptoss" }).think).toBe("low");
  });

  test.each([
    [[], "at least one"],
    [image("https://example.com/a.png"), "base64"],
    [[{ role: "assistant", tool_calls: [call("{")] }], "invalid tool call arguments"],
  ])("%j is refused", (messages, words) => {
    expect(() => translate({ messages })).toThrow(words);
  });
});

describe("Ollama's reply", () => {
  test("is one that the OpenAI client reads, streamed or whole", async () => {
    const calls = ["a", "b"].map((text) => ({ name: "write", arguments: { text } }));
    const script = () => ({ reasoning: "Hm.", content: "Writing é🔥.", calls });
    const { agent } = await agentOnStandIn(
      "ollama",
      { models: [{ id: "m", thinking: true }], script },
      { headerSeconds: 60, heartbeatSeconds: 60 },
    );
    const { completions } = new OpenAI({ baseURL: `${agent.url}/v1`, apiKey: AGENT_SECRET }).chat;
    const request = { model: "m", tools: TOOLS, messages: [user("Write.")] };
    const streamed = completions.stream({ ...request, stream_options: { include_usage: true } });
    for (const { choices, usage } of [await streamed.finalChatCompletion(), await completions.create(request)]) {
      const [{ message, finish_reason }] = choices;
      expect([message.content, finish_reason]).toEqual(["Writing é🔥.", "tool_calls"]);
      expect(message.tool_calls.map((call) => call.function.arguments)).toEqual(['{"text":"a"}', '{"text":"b"}']);
      expect(usage.completion_tokens).toBeGreaterThan(0);
    }
    expect(outcomeOf(await agent.chat("m")).reasoning).toBe("Hm.");
  });

  test.each([
    [{ content: "First,", calls: [{ name: "write", arguments: "{oops" }] }, { failure: "bad_tool_call" }],
    [{ content: "First,", fault: "crash" }, { message: expect.stringContaining("unexpectedly stopped") }],
    [{ content: "First,", fault: "drop" }, { code: "model_server_error" }],
  ])("that fails after some output ends in an error: %j", async (reply, error) => {
    const { agent } = await agentOnStandIn("ollama", { script: () => reply });
    expect(outcomeOf(await agent.chat("m", { tools: TOOLS }))).toMatchObject({ finish: undefined, error });
  });

  const ollamaAnswering = (name, answer) => {
    const models = listOf([name], { owned_by: "library" });
    return serverWith({ "/v1/models": models, "/api/version": { version: "0.33.0" } }, { [name]: answer });
  };

  test("keeps every digit of a big integer, both ways", async () => {
    const text = '{"id":12345678901234567891}';
    const line = `{"message":{"tool_calls":[{"function":{"name":"write","arguments":${text}}}]},"done":true}`;
    const ollama = await ollamaAnswering("m", (response) => response.end(line));
    const messages = [{ role: "assistant", tool_calls: [{ function: { name: "write", arguments: text } }] }];
    const { calls } = outcomeOf(await (await agentOn([ollama])).chat("m", { messages }));
    expect(calls[0].function.arguments).toBe(text);
    expect(ollama.calls.at(-1).text).toContain(text);
  });

  test("comes through /v1 for a cloud model", async () => {
    const ollama = await ollamaAnswering("big:cloud", say("Hi"));
    expect(outcomeOf(await (await agentOn([ollama])).chat("big:cloud")).content).toBe("Hi");
    expect(ollama.calls.map(({ path }) => path)).toEqual(["/v1/chat/completions"]);
  });
});

// biome-ignore format: one row a line
test.each([
  [JSON.stringify({ error: JSON.stringify({ error: { message: "exceeds the available context size", n_ctx: 8, n_prompt_tokens: 9 } }) }), { failure: "context_overflow", n_ctx: 8, n_prompt_tokens: 9 }],
  ['{"error":"input length (9 tokens) exceeds the maximum context length"}', { failure: "context_overflow", n_prompt_tokens: 9 }],
  ['{"error":"error loading model: unable to allocate Metal buffer"}', { failure: "out_of_memory" }],
  ['{"error":"error loading model: unknown architecture"}', { failure: undefined }],
  ['{"error":"invalid image input"}', { failure: undefined, message: "invalid image input" }],
  ['{"error":"Multimodal data provided, but model does not support multimodal requests."}', { failure: "no_vision" }],
  ['{"error":{"message":"image input is not supported - hint"}}', { failure: "no_vision" }],
  ['{"detail":"Prompt too long: 9 tokens exceeds max context window of 8"}', { failure: "context_overflow" }],
])("the error %s is classed", (body, fields) => {
  expect(errorFromServer(500, body).fields).toMatchObject(fields);
});

test.each([
  ["ollama", { tools: true, vision: true, thinking: true }],
  ["lm-studio", { tools: true, vision: true, thinking: true }],
  ["llama.cpp", { tools: true, vision: true }],
  ["mlx", { vision: false }],
])("%s is recognised, with its capabilities and, after a reply, its speed", async (kind, supports) => {
  const models = [{ id: "m", vision: true, thinking: true, loadSeconds: 0, promptSpeed: 20_000, outputSpeed: 400 }];
  const { agent, listed } = await agentOnStandIn(kind, { models, speedUp: 1, script: () => "the ".repeat(80) });
  expect(await listed()).toMatchObject({ owned_by: kind, supports });
  await agent.chat("m", { messages: historyOf(4000), stream_options: { include_usage: true } });
  const { speed, loaded } = await listed();
  expect([loaded, speed.prompt > 0, speed.output > 0]).toEqual([true, true, true]);
});

test.each(["llama.cpp", "mlx"])("%s's prompt progress is reported as reading", async (kind) => {
  const { agent } = await agentOnStandIn(kind, { speedUp: 200 });
  const { text } = await agent.chat("m", { messages: historyOf(8000) });
  const reading = progressIn(text).filter(({ done }) => done);
  expect(reading.length).toBeGreaterThan(1);
  expect(reading.at(-1).done).toBe(reading.at(-1).total);
  expect(text).not.toMatch(/keepalive|prompt_progress/);
});

describe("llama.cpp", () => {
  test("a request waits for a server that is still starting", async () => {
    let starting = true;
    const loading = fail(503, "Loading model");
    const models = (response) => (starting ? loading : json(listOf(["m"], { owned_by: "llamacpp" })))(response);
    const agent = await agentOn([await startUpstream({ m: say("Hi") }, { models })], { headerSeconds: 0.01 });
    expect((await agent.models()).body).toMatchObject({ data: [], loading: true });
    const seen = follow(await agent.open("m"));
    await until(() => statesIn(seen.text)).toEqual(["loading"]);
    starting = false;
    await seen.done;
    expect(statesIn(seen.text)).toEqual(["loading", "reading", "generating"]);
    expect((await agent.models()).body.loading).toBeUndefined();
  });

  test('"Loading model" is a wait, with no flicker of the state', async () => {
    const upstream = await startUpstream({ m: fail(503, "Loading model") });
    const agent = await agentOn([`llama.cpp=${upstream.url}`], { headerSeconds: 0.01 });
    const seen = follow(await agent.open("m"));
    await until(() => upstream.calls.length).toBeGreaterThan(1);
    upstream.script.m = say("Hi");
    await seen.done;
    expect(statesIn(seen.text).slice(-3)).toEqual(["loading", "reading", "generating"]);
    expect(seen.text).toContain("[DONE]");
  });

  test("counts a prompt while every slot is taken", async () => {
    const reply = Promise.withResolvers();
    const { agent, server, listed } = await agentOnStandIn("llama.cpp", { slots: 1, script: () => reply.promise });
    const running = agent.chat("m", { messages: [user("Hi")], stream_options: { include_usage: true } });
    await until(() => server.books.mostAtOnce).toBe(1);
    const { body } = await count(agent);
    reply.resolve("Hi");
    expect(body).toEqual({ input_tokens: outcomeOf(await running).usage.prompt_tokens });
    expect((await listed()).counts_tokens).toBe(true);
    expect((await count((await agentOnStandIn("ollama")).agent)).status).toBe(404);
  });
});

test.each(["llama.cpp", "lm-studio"])("prompts that fill %s's shared cache together run one by one", async (kind) => {
  const options = { context: 8192, speedUp: 100, models: [{ id: "m", trainedContext: 8192, loadSeconds: 0 }] };
  const { agent, server } = await agentOnStandIn(kind, options);
  await agent.chat("m");
  const failuresOfTwo = async (tasks, options) => {
    const ask = (task) => agent.chat("m", { messages: [user(task), ...historyOf(6000).slice(1)] }, options);
    const replies = await Promise.all(tasks.map(ask));
    expect(replies.map((reply) => outcomeOf(reply).content)).toEqual(["Hi", "Hi"]);
    return server.books.generations.filter(({ ending }) => ending === "failed").length;
  };
  expect(await failuresOfTwo(["a", "b"])).toBe(0);
  // With an estimate that is far too low, they fail first.
  expect(await failuresOfTwo(["c", "d"], NEW_GATEWAY)).toBeGreaterThan(0);
});

describe("mlx_lm.server", () => {
  test("a call that it dropped is a bad call, for a gateway that reads failure classes", async () => {
    const { agent } = await agentOnStandIn("mlx", {
      script: () => ({ calls: [{ name: "write", arguments: "{oops" }] }),
    });
    expect(outcomeOf(await agent.chat("m", { tools: TOOLS }, NEW_GATEWAY)).error.failure).toBe("bad_tool_call");
    expect(outcomeOf(await agent.chat("m", { tools: TOOLS }))).toMatchObject({ finish: "tool_calls", calls: [] });
  });

  test("a change of model is reported as a load", async () => {
    const models = ["m", "other", { id: "huge", loadSeconds: 1e6 }];
    const { agent, listed } = await agentOnStandIn("mlx", { models, speedUp: 1000 }, { headerSeconds: 0 });
    for (const model of ["m", "other"]) await agent.chat(model);
    expect([await listed(), await listed("other")]).toMatchObject([{ loaded: false }, { loaded: true, loads: 1 }]);
    const seen = follow(await agent.open("huge"));
    await until(() => statesIn(seen.text)).toEqual(["loading"]);
  });
});

test("oMLX tells its models, ends `loading` when its status does, and counts a loaded model's prompt", async () => {
  const status = { id: "m", model_type: "vlm", loaded: false, estimated_size: 900, max_context_window: 32768 };
  const routes = {
    "/v1/models": listOf(["m", "speech"], { owned_by: "omlx" }),
    "/v1/models/status": { models: [status, { id: "speech", model_type: "audio_tts" }] },
  };
  const slow = held(say("Hi"));
  const m = (response, call) => (call.path === "/tokenize" ? json({ count: 7 }) : slow.answer)(response, call);
  const agent = await agentOn([await serverWith(routes, { m })], { headerSeconds: 0.01 });
  expect(agent.servers()).toMatchObject([
    { kind: "omlx", models: [{ contextLength: 32768, sizeBytes: 900, supports: { vision: true } }, { type: "other" }] },
  ]);
  expect((await count(agent)).status).toBe(404);
  const seen = follow(await agent.open("m"));
  status.loaded = true;
  await until(() => statesIn(seen.text)).toEqual(["loading", "reading"]);
  expect((await count(agent)).body).toEqual({ input_tokens: 7 });
});

test.each([
  [{ "a:1b": false, "b:8b": true, "c:30b": undefined }, ["b:8b", "c:30b"]],
  [{ "a:1b": false, "b:8b": false }, ["a:1b", "b:8b"]],
])("models that can call tools (%j) make the chain %j, and each has a tier", (tools, chain) => {
  const models = Object.entries(tools).map(([id, tools]) => ({ id, type: "chat", supports: { tools } }));
  const file = configFromServers([{ kind: "ollama", url: "", models }], { agent: {}, openrouter: false });
  expect([file.reliability.escalation.chain, Object.keys(file.tiers)]).toEqual([chain, Object.keys(tools)]);
});
