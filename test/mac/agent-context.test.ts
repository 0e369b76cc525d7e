import { afterEach, describe, expect, test, vi } from "vitest";
import { ServerError } from "../../local-agent/server-error.ts";
import { ContextPlan } from "../../local-agent/servers/context-plan.ts";
import { REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { user } from "../support/gateway.ts";
import { chunk, DONE, json, sse } from "../support/upstream.ts";
import { agentOn, agentOnStandIn, historyOf, listOf, outcomeOf, serverWith, TOOLS } from "./support/agent.ts";

const K = 1024;
const GB = 2 ** 30;
const told = (values) => ({
  headers: Object.fromEntries(Object.entries(values).map(([name, value]) => [REQUEST_HEADERS[name], String(value)])),
});
const ask = async (agent, messages, values = {}, fields = {}) =>
  outcomeOf(await agent.chat("m", { messages, stream_options: { include_usage: true }, ...fields }, told(values)));
afterEach(() => vi.useRealTimers());

describe("the choice of a length", () => {
  const planFor = (shape, memoryGb = 64, unifiedMemory = true) =>
    Object.assign(new ContextPlan({ env: {}, memoryBytes: memoryGb * GB, unifiedMemory }), {
      shape: { trainedLength: 256 * K, sizeBytes: 5 * GB, bytesPerToken: 128 * K, ...shape },
    });
  const request = (promptTokens, contextTokens) => ({ fields: { max_tokens: 1000 }, promptTokens, contextTokens });

  test.each([
    ["a cold model gets 64k", planFor({}), request(100), 0, 64 * K],
    ["within the trained length", planFor({ trainedLength: 40_960 }), request(100), 0, 40_960],
    ["within the memory", planFor({}, 16), request(100), 0, 48 * K],
    ["less than 32k only on a Mac that is short of memory", planFor({}, 8), request(100), 0, 16 * K],
    ["32k where the memory is not known", planFor({}, 8, false), request(100), 0, 32 * K],
    ["a longer length in the Modelfile counts", planFor({ ownLength: 100_000 }, 16), request(100), 0, 100_000],
    ["what is loaded, if it is enough", planFor({}), request(100), 4 * K, 4 * K],
    ["what is loaded, even beyond the estimate of memory", planFor({}, 16), request(200_000), 128 * K, 128 * K],
    ["more, if the reply would not fit", planFor({}), request(65_000), 64 * K, 128 * K],
    ["a set value", planFor({}, 16), request(100, 200_000), 4 * K, 200_000],
    ["a set value, within the trained length", planFor({ trainedLength: 8 * K }), request(100, 20_000), 0, 8 * K],
    ["no reload to shrink to a set value", planFor({}), request(100, 8 * K), 64 * K, 64 * K],
  ])("%s", (_name, plan, asked, loaded, length) => {
    expect(plan.choose(asked, loaded)).toBe(length);
  });

  test("a shortage of memory is forgotten in time", () => {
    vi.useFakeTimers();
    const plan = planFor({});
    plan.learn(new ServerError(500, { message: "", failure: "out_of_memory" }), request(100), 64 * K);
    expect(plan.most()).toBe(32 * K);
    vi.advanceTimersByTime(3_600_000);
    expect(plan.most()).toBe(256 * K);
  });
});

describe.each(["ollama", "lm-studio"])("%s", (kind) => {
  const roomy = { memoryBytes: 128 * GB };

  test("reads a long prompt whole, and grows once for a longer one, though the estimate is low", async () => {
    const { server, agent, loads, listed } = await agentOnStandIn(kind, { memoryGb: 96 }, roomy);
    expect(await listed()).toMatchObject({ context_length: 128 * K, loaded: false, loads: 0 });
    for (const tokens of [12_000, 80, 70_000, 80]) {
      expect((await ask(agent, historyOf(tokens), { promptTokens: 100 })).content).toBe("Hi");
    }
    expect(loads()).toEqual([64 * K, 128 * K]);
    expect(server.loaded()).toHaveLength(1);
    expect(server.books.generations.map(({ cut }) => cut)).not.toContain(true);
    expect(await listed()).toMatchObject({ loaded: true, loads: 2 });
  });

  test("refuses a prompt that cannot fit, with the limit", async () => {
    const { server, agent } = await agentOnStandIn(kind);
    const { error } = await ask(agent, historyOf(12_000), { contextTokens: 8 * K, promptTokens: 5000 });
    expect(error).toMatchObject({ failure: "context_overflow", n_ctx: 8 * K });
    expect(server.books.generations).toEqual([]);
  });

  test("keeps what another program has loaded, while that is enough", async () => {
    const { server, agent, loads } = await agentOnStandIn(kind, { context: 16 * K }, { watchSeconds: 0.02 });
    const body = JSON.stringify({ model: "m", messages: [user("Hello")] });
    await (await fetch(`${server.url}/chat/completions`, { method: "POST", body })).text();
    await expect.poll(() => agent.servers()[0].models[0].loaded, { timeout: 20_000 }).toBe(true);
    await ask(agent, historyOf(800));
    expect(loads()).toEqual([16 * K]);
    await ask(agent, historyOf(20_000));
    expect(loads()).toEqual([16 * K, 64 * K]);
  });

  test("steps down when memory runs out, and lists the shorter length", async () => {
    const { agent, loads, listed } = await agentOnStandIn(kind, { memoryGb: 11 }, roomy);
    for (const _ of [1, 2]) expect((await ask(agent, historyOf(80))).content).toBe("Hi");
    expect(loads()).toEqual([-64 * K, -32 * K, 16 * K]);
    expect((await listed()).context_length).toBe(16 * K);
  });

  test("says that memory ran out when no length fits, and keeps no short length from that", async () => {
    const { agent, listed } = await agentOnStandIn(kind, { memoryGb: 5 }, roomy);
    expect((await ask(agent, historyOf(80))).error.failure).toBe("out_of_memory");
    expect((await listed()).context_length).toBe(128 * K);
  });

  test("ends with `length` when the reply fills the context", async () => {
    const { agent } = await agentOnStandIn(kind, { script: () => "the ".repeat(2000) });
    expect((await ask(agent, historyOf(3000), { contextTokens: 4 * K })).finish).toBe("length");
  });
});

describe("a call that fills Ollama's context", () => {
  const script = () => ({ calls: [{ name: "write", arguments: { text: "the ".repeat(3000) } }] });
  const fields = { tools: TOOLS, max_tokens: 8000 };

  test("is written again with more room", async () => {
    const { agent, loads } = await agentOnStandIn("ollama", { script, memoryGb: 96 }, { memoryBytes: 128 * GB });
    const { finish } = await ask(agent, historyOf(64_000), { promptTokens: 100 }, fields);
    expect([finish, loads()]).toEqual(["tool_calls", [64 * K, 128 * K]]);
  });

  test("is not delivered if another program's load has shifted the context", async () => {
    const models = [{ id: "m", trainedContext: 16 * K }];
    const { server, agent } = await agentOnStandIn(
      "ollama",
      { script, models, context: 16 * K },
      { watchSeconds: 0.02 },
    );
    await (await fetch(`${server.origin}/api/chat`, { method: "POST", body: '{"model":"m"}' })).text();
    await expect.poll(() => agent.servers()[0].models[0].loaded, { timeout: 20_000 }).toBe(true);
    const { finish, calls } = await ask(agent, historyOf(15_000), { promptTokens: 100 }, fields);
    expect([server.books.generations[0].cut, finish, calls]).toEqual([true, "length", []]);
  });
});

test("an Ollama from before `truncate` gets no prompt that might not fit", async () => {
  const routes = {
    "/v1/models": listOf(["m"], { owned_by: "library" }),
    "/api/version": { version: "0.9.6" },
    "/api/tags": { models: [{ name: "m" }] },
  };
  const ollama = await serverWith(routes, { m: json({ message: { content: "Hi" }, done: true }) });
  const agent = await agentOn([ollama]);
  const values = { contextTokens: 4 * K, promptTokens: 1500 };
  expect((await ask(agent, [user("1234567890".repeat(500))], values)).error.failure).toBe("context_overflow");
  expect((await ask(agent, historyOf(2000), values)).content).toBe("Hi");
  expect((await agent.models()).body.data[0].refuses_overflow).toBe(false);
});

describe("LM Studio", () => {
  test("takes a conversation near the limit, once it has counted the earlier turns", async () => {
    const { agent } = await agentOnStandIn("lm-studio");
    const turn = [user("reading ".repeat(400)), { role: "assistant", content: "More?" }];
    const conversation = (turns) => Array(turns).fill(turn).flat().slice(0, -1);
    const values = { contextTokens: 4 * K };
    expect((await ask(agent, conversation(6), values)).error?.failure).toBe("context_overflow");
    for (const turns of [4, 5, 6]) expect((await ask(agent, conversation(turns), values)).content).toBe("Hi");
  });

  test("unloads the agent's other model before it loads one", async () => {
    const { server, agent } = await agentOnStandIn("lm-studio", { models: ["m", "other"] });
    for (const model of ["m", "other"]) await agent.chat(model);
    expect(server.loaded()).toEqual([{ model: "other", context: 64 * K }]);
  });

  test("an empty 200 for a long prompt is an overflow", async () => {
    const routes = {
      "/v1/models": listOf(["m"]),
      "/api/v0/models": { data: [{ id: "m", type: "llm", state: "loaded", loaded_context_length: 4 * K }] },
    };
    const agent = await agentOn([await serverWith(routes, { m: sse([chunk({}, "stop"), DONE]) })]);
    const { error, finish } = await ask(agent, historyOf(2400));
    expect([error.failure, finish]).toEqual(["context_overflow", undefined]);
    expect((await ask(agent, [user("Hello")])).error).toBeUndefined();
  });
});
