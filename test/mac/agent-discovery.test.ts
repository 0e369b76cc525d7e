import { expect, test } from "vitest";
import { addressesToWatch } from "../../local-agent/addresses.ts";
import { fail, json, say, startUpstream } from "../support/upstream.ts";
import { agentOn, listOf, ollamaWith, serverWith } from "./support/agent.ts";

test("each kind of server is recognised, with the context length that it really uses", async () => {
  const servers = [
    await ollamaWith({
      "qwen3:4b": { size: 2500, context: 4096, show: { capabilities: ["completion"], parameters: "num_ctx 65536" } },
      "tuned:latest": { show: { parameters: 'stop "x"\nnum_ctx      16384' } },
      "vectors:latest": { show: { capabilities: ["embedding"] } },
      "gpt-oss:120b-cloud": {},
    }),
    await serverWith({
      "/v1/models": listOf(["loaded", "idle", "nomic"]),
      "/api/v0/models": {
        data: [
          { id: "loaded", type: "llm", state: "loaded", max_context_length: 131072, loaded_context_length: 8192 },
          { id: "idle", type: "vlm", state: "not-loaded", max_context_length: 131072 },
          { id: "nomic", type: "embeddings", state: "not-loaded" },
        ],
      },
    }),
    await serverWith({
      "/v1/models": listOf(["a.gguf"], { meta: { size: 900, n_ctx_train: 131072 } }),
      "/props": { default_generation_settings: { n_ctx: 2048 } },
      "/api/ps": { models: [] },
    }),
    await serverWith({ "/v1/models": listOf(["mlx/Qwen", "mlx/bge-small"]) }, {}, { server: "BaseHTTP/0.6" }),
    await serverWith({ "/v1/models": listOf(["gpt"]), "/health/liveliness": "I'm alive!" }),
    await serverWith({ "/v1/models": listOf(["served"], { max_model_len: 32768 }) }),
  ];
  const agent = await agentOn([], { env: { HEARTHGATE_DISCOVER: servers.map(({ url }) => url).join(", ") } });

  const chat = (id, told) => ({ id, type: "chat", ...told });
  const embedding = (id) => ({ id, type: "embedding" });
  expect(Object.fromEntries(agent.servers().map(({ kind, models }) => [kind, models]))).toMatchObject({
    ollama: [
      chat("qwen3:4b", { sizeBytes: 2500, contextLength: 4096 }),
      chat("tuned:latest", { contextLength: 16384 }),
      embedding("vectors:latest"),
      chat("gpt-oss:120b-cloud", { cloud: true }),
    ],
    "lm-studio": [chat("loaded", { contextLength: 8192 }), chat("idle"), embedding("nomic")],
    "llama.cpp": [chat("a.gguf", { sizeBytes: 900, contextLength: 2048 })],
    mlx: [chat("mlx/Qwen"), embedding("mlx/bge-small")],
    litellm: [chat("gpt", { cloud: true })],
    other: [chat("served", { contextLength: 32768 })],
  });
  const { data } = (await agent.models()).body;
  expect(data[0]).toMatchObject({ id: "qwen3:4b", object: "model", owned_by: "ollama", context_length: 4096 });
  expect(servers.flatMap(({ probes }) => probes.map(({ path }) => path))).not.toContain("/health");
});

test("each model goes to the server that has it, even one pulled a moment ago", async () => {
  const [first, second] = [await startUpstream({ a: say("A") }), await startUpstream({ b: say("B") })];
  const agent = await agentOn([first, second], { watchSeconds: 3600 });
  second.script.c = say("C");
  for (const model of ["a", "b", "c"]) expect((await agent.chat(model)).status).toBe(200);
  expect([first, second].map(({ calls }) => calls.map(({ body }) => body.model))).toEqual([["a"], ["b", "c"]]);
});

test("servers that come and go are noticed and logged, once each time", async () => {
  const routes = {};
  const [late, steady] = [await serverWith(routes, { m: say("Hi") }), await startUpstream({ other: say("Hi") })];
  const agent = await agentOn([], {
    watchSeconds: 0.02,
    env: { HEARTHGATE_DISCOVER: `mlx=${late.url} ${steady.url}` },
  });
  const ids = async () => (await agent.models()).body.data.map(({ id }) => id);
  expect(await ids()).toEqual(["other"]);
  expect((await agent.chat("m")).status).toBe(404);

  routes["/v1/models"] = listOf(["m"]);
  await expect.poll(ids, { timeout: 10_000 }).toEqual(["m", "other"]);
  late.stop();
  await expect.poll(ids, { timeout: 10_000 }).toEqual(["other"]);

  const { status, body } = await agent.chat("m");
  expect([status, body.error.code]).toEqual([503, "model_server_unreachable"]);
  expect(agent.logs.slice(1)).toEqual([`Found mlx at ${late.url} with 1 model.`, `Lost mlx at ${late.url}.`]);
});

test("a server that is loading or too busy to answer keeps its models, and the list never waits for it", async () => {
  let answer = json(listOf(["m"]));
  const upstream = await startUpstream({}, { models: (response) => answer(response) });
  const agent = await agentOn([upstream], { watchSeconds: 0.02 });
  for (answer of [fail(503, "Loading model"), () => {}]) {
    const looks = upstream.probes.length;
    await expect.poll(() => upstream.probes.length, { timeout: 20_000 }).toBeGreaterThan(looks + 1);
    expect((await agent.models()).body.data).toHaveLength(1);
  }
});

test("a named upstream with no model list takes any model", async () => {
  const agent = await agentOn([await serverWith({}, { m: say("Hi") })]);
  expect((await agent.chat("m")).status).toBe(200);
});

test("a server that wants a key is reported with the variable to set", async () => {
  const upstream = await startUpstream({}, { models: fail(401) });
  const { logs } = await agentOn([upstream]);
  expect(logs.join()).toContain(`HEARTHGATE_UPSTREAM_KEY_${new URL(upstream.url).port}`);
});

test("upstreams turn discovery off, and HEARTHGATE_DISCOVER replaces the well-known ports", () => {
  const urls = (...settings) => addressesToWatch(...settings).map(({ url }) => url);
  expect(urls(undefined, {}).map((url) => new URL(url).port)).toEqual([
    "11434",
    "1234",
    "8080",
    "9931",
    "8000",
    "4000",
  ]);
  expect(urls([], { HEARTHGATE_DISCOVER: "" })).toEqual([]);
  expect(urls(["http://a:1/", "http://a:1/v1/"], { HEARTHGATE_DISCOVER: "http://b" })).toEqual(["http://a:1/v1"]);
});

test.each([
  ["localhost:11434", "Write it like"],
  ["olama=http://a", "not a kind of model server"],
  ["http://me:hunter2@box.lan:9/v1", /^(?!.*hunter2).*HEARTHGATE_UPSTREAM_KEY_BOX_LAN_9/],
])("the upstream %s is refused with the fix", (entry, message) => {
  expect(() => addressesToWatch([entry], {})).toThrow(message);
});
