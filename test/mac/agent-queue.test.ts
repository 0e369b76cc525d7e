import * as fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { InFlight } from "../../local-agent/in-flight.ts";
import { Queue } from "../../local-agent/queue.ts";
import { withSample } from "../../local-agent/speed.ts";
import { REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { user } from "../support/gateway.ts";
import { say, startUpstream } from "../support/upstream.ts";
import { agentOn, agentOnStandIn, follow, held, progressIn, statesIn } from "./support/agent.ts";

const until = (value) => expect.poll(value, { timeout: 20_000 });
afterEach(() => vi.useRealTimers());

/** A server that holds one model. A job's name starts with its model's letter. */
function serverIn(queue, slots = 1) {
  const server = { loaded: "a", started: [], running: [], positions: {} };
  server.enter = async (name, fields) => {
    const job = {
      server,
      group: name[0],
      slots: () => slots,
      parallel: () => slots,
      isReady: () => server.loaded === name[0],
      onWait: (position) => Object.assign(server.positions, { [name]: position }),
      ...fields,
    };
    queue.enter(job).then(() => {
      server.loaded = name[0];
      server.started.push(name);
      server.running.push(job);
      queue.update();
    });
    await Promise.resolve();
  };
  server.finishAll = async () => {
    for (; server.running.length > 0; await new Promise(setImmediate)) queue.leave(server.running.shift());
    return server.started.join(" ");
  };
  return server;
}

describe("the order of the queue", () => {
  test.each([
    ["the loaded model goes first", "a1 b1 a2 b2 a3", "a1 a2 a3 b1 b2"],
    ["another model is passed three times at most", "a1 b1 a2 a3 a4 a5 a6", "a1 a2 a3 a4 b1 a5 a6"],
  ])("%s", async (_name, arrivals, order) => {
    const server = serverIn(new Queue(8, 128));
    for (const name of arrivals.split(" ")) await server.enter(name);
    expect(await server.finishAll()).toBe(order);
  });

  test("a canary is next, even in a full queue, and a retry keeps its place", async () => {
    const server = serverIn(new Queue(8, 2));
    for (const name of ["a1", "a2"]) await server.enter(name);
    await server.enter("a-retry", { ageMs: 60_000 });
    await server.enter("b-canary", { urgent: true });
    expect(server.positions).toEqual({ "b-canary": 1, "a-retry": 2, a2: 3 });
    expect(await server.finishAll()).toBe("a1 b-canary a-retry a2");
  });

  test("a slot is held for a retry, but not for long", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    const queue = new Queue(8, 128);
    const server = serverIn(queue);
    for (const name of ["a1", "a2"]) await server.enter(name);
    queue.holdForRetry(server.running.shift(), 1000);
    await server.enter("a-retry", { ageMs: 60_000 });
    queue.holdForRetry(server.running.shift(), 1000);
    await vi.advanceTimersByTimeAsync(999);
    expect(server.started).toEqual(["a1", "a-retry"]);
    await vi.advanceTimersByTimeAsync(1);
    expect(server.started).toEqual(["a1", "a-retry", "a2"]);
  });

  test("jobs run together only while they fit a shared context, and a small one does not pass a large one", async () => {
    const server = serverIn(new Queue(8, 128), 4);
    for (const share of [0.5, 0.4, 0.7, 0.1]) await server.enter(`a${share}`, { contextShare: () => share });
    expect(server.started).toEqual(["a0.5", "a0.4"]);
    expect(await server.finishAll()).toBe("a0.5 a0.4 a0.7 a0.1");
  });

  test("a busy server does not hold up another", async () => {
    const queue = new Queue(8, 128);
    const [busy, idle] = [serverIn(queue), serverIn(queue)];
    for (const name of ["a1", "b1"]) await busy.enter(name);
    await idle.enter("a1", { group: idle });
    expect([busy.started, idle.started]).toEqual([["a1"], ["a1"]]);
  });

  test("every job runs, within the slots, and never beside another model", async () => {
    const steps = fc.array(fc.constantFrom("a", "b", "c", "finish"), { maxLength: 40 });
    const property = fc.asyncProperty(steps, fc.integer({ min: 1, max: 3 }), async (steps, slots) => {
      const queue = new Queue(8, 128);
      const server = serverIn(queue, slots);
      for (const [index, step] of steps.entries()) {
        if (step === "finish") queue.leave(server.running.shift());
        else await server.enter(step + index);
        await new Promise(setImmediate);
        expect(server.running.length).toBeLessThanOrEqual(slots);
        expect(new Set(server.running.map(({ group }) => group)).size).toBeLessThanOrEqual(1);
      }
      await server.finishAll();
      expect(server.started).toHaveLength(steps.filter((step) => step !== "finish").length);
    });
    await fc.assert(property, { seed: 12, numRuns: 60 });
  });
});

describe("slots that a server does not tell", () => {
  function send(inFlight) {
    const request = { states: [] };
    request.generation = inFlight.add(({ state }) => request.states.push(state));
    request.generation.sent();
    return request;
  }

  test("replies that overlap show one more, for a while", () => {
    vi.useFakeTimers();
    const inFlight = new InFlight(() => 1);
    const [first, second] = [send(inFlight), send(inFlight)];
    for (const { generation } of [first, second]) generation.output();
    expect([second.states[0], inFlight.parallel]).toEqual(["queued", 1]);
    vi.advanceTimersByTime(1000);
    first.generation.output();
    inFlight.remove(first.generation);
    expect([inFlight.parallel, send(inFlight).states]).toEqual([2, ["reading"]]);
    vi.advanceTimersByTime(3_600_000);
    expect(inFlight.parallel).toBe(1);
  });

  test("a trial is made only beside a model that is writing, and not again soon", () => {
    const inFlight = new InFlight(() => 1);
    const first = send(inFlight);
    expect(inFlight.mayTryAnother).toBe(false);
    first.generation.output();
    expect(inFlight.mayTryAnother).toBe(true);
    const trial = send(inFlight);
    inFlight.remove(first.generation);
    trial.generation.output();
    expect([trial.states, inFlight.mayTryAnother]).toEqual([["queued", "reading", "generating"], false]);
  });

  test("an unknown server gets every request at once, and a silent one behind another is queued", async () => {
    const slow = held(say("Hi"));
    const upstream = await startUpstream({ m: slow.answer });
    const agent = await agentOn([upstream], { headerSeconds: 0.01 });
    const seen = [follow(await agent.open("m")), follow(await agent.open("m"))];
    await until(() => upstream.calls.length).toBe(2);
    await until(() => seen.map(({ text }) => statesIn(text))).toEqual([["reading"], ["queued"]]);
  });
});

test.each([
  ["ollama", {}, {}, 1],
  ["ollama", { slots: 2 }, { env: { OLLAMA_NUM_PARALLEL: "2" } }, 2],
  ["ollama", { slots: 3 }, { maxConcurrency: 3 }, 3],
  ["llama.cpp", { slots: 3 }, {}, 3],
  ["llama.cpp", { slots: 3 }, { maxConcurrency: 2 }, 2],
  ["lm-studio", { slots: 2 }, {}, 2],
  ["mlx", {}, {}, 4],
])("%s with %j, behind an agent with %j, is sent %i of four requests", async (kind, options, settings, slots) => {
  const reply = Promise.withResolvers();
  const script = () => reply.promise;
  const { server, agent } = await agentOnStandIn(kind, { ...options, script }, { ...settings, headerSeconds: 0.01 });
  const seen = (await Promise.all([1, 2, 3, 4].map(() => agent.open("m")))).map(follow);
  await until(async () => (await agent.models()).body.queue).toMatchObject({ running: slots, waiting: 4 - slots });
  await until(() => server.books.mostAtOnce).toBe(slots);
  reply.resolve("Hi");
  await Promise.all(seen.map(({ done }) => done));
  expect([server.books.mostAtOnce, server.books.generations.length]).toEqual([slots, 4]);
});

test("on Ollama a waiting request is told each step, and the headers set its place", async () => {
  const first = Promise.withResolvers();
  const script = ({ messages }) => (messages[0].content === "first" ? first.promise : "Hi");
  const { server, agent } = await agentOnStandIn("ollama", { models: ["m", "other"], script }, { headerSeconds: 3600 });
  const ask = (model, text, headers) => agent.open(model, { messages: [user(text)] }, { headers });
  const running = ask("m", "first");
  await until(() => server.loaded()).toHaveLength(1);
  const last = follow(await ask("other", "last"));
  await ask("m", "retry", { [REQUEST_HEADERS.ageMs]: "60000" });
  await ask("m", "canary", { [REQUEST_HEADERS.canary]: "1" });
  first.resolve("Hi");
  await Promise.all([running, last.done]);

  const order = server.books.generations.map(({ shown }) => shown.messages[0].content);
  expect(order).toEqual(["first", "canary", "retry", "last"]);
  expect(statesIn(last.text)).toEqual(["queued", "loading", "reading", "generating"]);
  expect(progressIn(last.text).flatMap(({ position }) => position ?? [])).toEqual([1, 2, 3, 2, 1]);
});

test("a cached prompt never raises the measured speed, and a slow reply lowers it at once", () => {
  const cold = withSample({}, { promptTokens: 4000, promptMs: 10_000, outputTokens: 400, outputMs: 10_000 });
  expect(cold).toEqual({ prompt: 400, output: 40 });
  const cached = { promptTokens: 30_000, promptMs: 500, outputTokens: 200, outputMs: 10_000 };
  expect(withSample(cold, cached)).toEqual({ prompt: 400, output: 20 });
  expect(withSample(cold, { promptTokens: 5000, promptMs: 10_000, uncached: true }).prompt).toBe(430);
});
