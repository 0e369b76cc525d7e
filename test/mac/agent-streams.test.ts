import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { WholeEvents } from "../../local-agent/whole-events.ts";
import { read } from "../support/gateway.ts";
import { chunk, DONE, fail, json, say, sse, stall, startUpstream } from "../support/upstream.ts";
import { agentOn, follow, held } from "./support/agent.ts";

const QUICK = { heartbeatSeconds: 0.02 };
const PATIENT = { heartbeatSeconds: 3600, headerSeconds: 3600 };
const until = (value) => expect.poll(value, { timeout: 20_000 });
const READING = ': progress {"state":"reading"}\n\n';
const beats = (seen) => seen.text.split(": progress ").length - 1;

describe("before the headers are due", () => {
  test("the model server's own status, body and Retry-After pass", async () => {
    const agent = await agentOn([await startUpstream({ m: fail(429, "slow down", { "retry-after": "7" }) })], PATIENT);
    const { status, headers, body } = await agent.chat("m");
    expect([status, headers.get("retry-after"), body]).toEqual([429, "7", { error: { message: "slow down" } }]);
  });

  test("each event is passed on as it comes, unchanged", async () => {
    const rest = Promise.withResolvers();
    const upstream = await startUpstream({ m: sse(["data: 1\r\n\r\n", () => rest.promise, ": c\n\ndata: no end"]) });
    const seen = follow(await (await agentOn([upstream], PATIENT)).open("m"));
    await until(() => seen.text).toBe(`${READING}data: 1\r\n\r\n`);
    rest.resolve();
    await seen.done;
    expect(seen.text).toBe(`${READING}data: 1\r\n\r\n: c\n\ndata: no end`);
  });

  test("a dropped connection is an error of that request, not a server that is away", async () => {
    const agent = await agentOn([await startUpstream({ m: (response) => response.destroy() })], PATIENT);
    const { status, body } = await agent.chat("m");
    expect([status, body.error.code]).toEqual([503, "model_server_error"]);
  });
});

describe("after heartbeats have begun", () => {
  test.each([
    [
      "an OpenAI error",
      json({ error: { message: "long", n_ctx: 9 } }, 400),
      { status: 400, message: "long", n_ctx: 9 },
    ],
    ["mlx_lm's bare text", json({ error: "bad template" }, 404), { status: 404, message: "bad template" }],
    ["a page", (response) => response.writeHead(500).end("Oops\n\nagain"), { status: 500, message: "Oops\n\nagain" }],
  ])("a refusal with %s arrives as one event with its status", async (_name, answer, error) => {
    const late = held(answer);
    const response = await (await agentOn([await startUpstream({ m: late.answer })], QUICK)).open("m");
    late.release();
    const { status, headers, events } = await read(response);
    expect([status, headers.get("content-type"), events]).toEqual([200, "text/event-stream", [{ error }]]);
  });

  test("a plain JSON answer arrives as one event, with every digit", async () => {
    const body = '{\r\n "n": 12345678901234567890,\n\n "text": "a\\nb"\n}';
    const late = held((response) => response.writeHead(200, { "content-type": "application/json" }).end(body));
    const response = await (await agentOn([await startUpstream({ m: late.answer })], QUICK)).open("m");
    late.release();
    const { text, events } = await read(response);
    expect(events).toEqual([JSON.parse(body)]);
    expect(text).toContain("12345678901234567890");
  });

  test("they go on through a silence in the middle of an event, and never land inside it", async () => {
    const rest = Promise.withResolvers();
    const upstream = await startUpstream({ m: sse(['data: 1\n\ndata: {"a":', () => rest.promise, "2}\n\n", DONE]) });
    const seen = follow(await (await agentOn([upstream], QUICK)).open("m"));
    await until(() => seen.text).toContain(`data: 1\n\n${READING.repeat(3)}`);
    rest.resolve();
    await seen.done;
    expect(seen.text).toContain('\n\ndata: {"a":2}\n\n');
  });
});

test("a stream that breaks off ends in an error event, without its half event", async () => {
  const cut = Promise.withResolvers();
  const answer = sse([chunk({ content: "Hi" }), 'data: {"cho', () => cut.promise, (response) => response.destroy()]);
  const response = await (await agentOn([await startUpstream({ m: answer })])).open("m");
  cut.resolve();
  const { events } = await read(response);
  expect(events).toMatchObject([chunk({ content: "Hi" }), { error: { status: 503 } }]);
});

test("an event with no end is cut off at the size limit, and the generation cancelled", async () => {
  const upstream = await startUpstream({ m: sse([`data: ${"x".repeat(9 * 2 ** 20)}`], { end: false }) });
  const { events } = await (await agentOn([upstream])).chat("m");
  expect(events).toMatchObject([{ error: { status: 500, message: expect.stringContaining("too large") } }]);
  await until(() => upstream.calls[0].hungUp).toBe(true);
});

test("however a stream is split, every byte passes and only whole events are released", async () => {
  const event = fc.record({ lines: fc.array(fc.stringMatching(/^data: \w*$/), { minLength: 1, maxLength: 3 }) });
  const property = fc.property(
    fc.array(event, { minLength: 1 }),
    fc.constantFrom("\n", "\r\n", "\r"),
    fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 }),
    (events, eol, sizes) => {
      const stream = events.map(({ lines }) => lines.join(eol) + eol + eol).join("");
      const cutter = new WholeEvents();
      let released = "";
      for (let at = 0, i = 0; at < stream.length; i++) {
        const end = at + sizes[i % sizes.length];
        released += cutter.push(Buffer.from(stream.slice(at, end))) ?? "";
        const lastBlank = stream.slice(0, end).lastIndexOf(eol + eol);
        expect(released).toBe(lastBlank < 0 ? "" : stream.slice(0, lastBlank + 2 * eol.length));
        at = end;
      }
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 200 });
});

test("a reader that stops reading holds the model server back", async () => {
  const event = `data: ${"x".repeat(2 ** 16)}\n\n`;
  const total = 2000;
  let written = 0;
  const flood = async (response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    for (; written < total; written++) await new Promise((resolve) => response.write(event, resolve));
    response.end();
  };
  const response = await (await agentOn([await startUpstream({ m: flood })], PATIENT)).open("m");
  for (let before = -1; before !== written; await sleep(200)) before = written;
  expect(written).toBeLessThan(total / 2);
  let bytes = 0;
  for await (const part of response.body) bytes += part.length;
  expect(bytes).toBe(READING.length + total * event.length);
});

describe("the queue", () => {
  test("requests wait their turn with heartbeats, and a full queue is a 429", async () => {
    const slow = held(say("Hi"));
    const upstream = await startUpstream({ m: slow.answer, e: json({ data: [] }) });
    const agent = await agentOn([upstream], { ...QUICK, maxConcurrency: 1, maxQueue: 2 });
    const waiting = [];
    for (const user of ["a", "b", "c"]) waiting.push(follow(await agent.open("m", { user })));

    const { status, headers, body } = await agent.chat("m");
    expect([status, headers.get("retry-after"), body.error.code]).toEqual([429, "1", "agent_busy"]);
    await until(() => beats(waiting[2])).toBeGreaterThan(2);
    expect(upstream.calls).toHaveLength(1);
    expect(await (await agent.send("POST", "/v1/embeddings", { model: "e" })).text()).toContain('{"data":[]}');

    slow.release();
    await Promise.all(waiting.map(({ done }) => done));
    expect(upstream.callsTo("m").map(({ body }) => body.user)).toEqual(["a", "b", "c"]);
  });

  test("a hang-up cancels the generation or leaves the queue, and frees the place", async () => {
    const upstream = await startUpstream({ stuck: stall(), m: say("Hi") });
    const agent = await agentOn([upstream], { ...QUICK, maxConcurrency: 1, maxQueue: 1 });
    const [running, queued] = [new AbortController(), new AbortController()];
    for (const { signal } of [running, queued]) follow(await agent.open("stuck", {}, { signal }));
    await until(() => upstream.calls.length).toBe(1);

    queued.abort();
    let next: Response;
    await until(async () => {
      next = await agent.open("m");
      return next.status;
    }).toBe(200);
    running.abort();
    expect((await read(next)).text).toContain(DONE);
    await until(() => upstream.callsTo("stuck").map(({ hungUp }) => hungUp)).toEqual([true]);
  });
});

describe("stopping", () => {
  test("lets a running generation finish, and turns the waiting away", async () => {
    const slow = held(say("Hi"));
    const upstream = await startUpstream({ m: slow.answer });
    const agent = await agentOn([upstream], { ...QUICK, maxConcurrency: 1, drainSeconds: 3600 });
    const [running, queued] = [await agent.open("m"), await agent.open("m")];
    const stopped = agent.stop();
    expect((await read(queued)).events).toMatchObject([{ error: { status: 503, code: "model_server_unreachable" } }]);
    slow.release();
    expect((await read(running)).text).toContain(DONE);
    await stopped;
    await expect(agent.models()).rejects.toThrow();
  });

  test("cancels a generation that outlasts the drain", async () => {
    const upstream = await startUpstream({ m: sse([chunk({})], { end: false }) });
    const agent = await agentOn([upstream], { drainSeconds: 0.05 });
    const seen = follow(await agent.open("m"));
    await agent.stop();
    expect(await seen.done).toBe("broken");
    await until(() => upstream.calls[0].hungUp).toBe(true);
  });
});
