import { expect, test } from "vitest";
import { user } from "../support/gateway.ts";
import { callTool, chunk, json, say, sse } from "../support/upstream.ts";
import { homeWith, setUp, story, streamed, streamedCalls, tools, WAIT } from "./support.ts";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const ask = (text) => ({ messages: [user(text)] });

test.each([
  ["through the agent", false],
  ["with no agent", true],
])("turns that queue for longer than the first-token limit stay at home, %s", async (_, direct) => {
  const { gateway, cloud } = await homeWith("ollama", {
    direct,
    script: () => pause(700).then(() => "Done"),
    reliability: { timeouts: { first_token_seconds: 2 } },
  });
  const answers = await Promise.all([1, 2, 3, 4, 5].map((n) => gateway.chat(ask(`Task ${n}`))));
  expect([answers.map(story), cloud.calls]).toEqual([Array(5).fill(["m success"]), []]);
});

test("a turn leaves the Mac's queue when its owner has chosen to pay, or its key is revoked", async () => {
  const release = Promise.withResolvers();
  const { gateway, server, agent, cloud } = await homeWith("ollama", { script: () => release.promise });
  const queue = async () => (await agent.models()).body.queue;
  const first = gateway.chat(ask("First"));
  await expect.poll(queue, WAIT).toMatchObject({ running: 1 });

  const hurried = await gateway.chat(ask("Hurry"), { headers: { "x-mlx-stack-max-wait": "0.3" } });
  expect(story(hurried)).toEqual(["m deferred_backpressure rate_limited", "cloud success"]);
  await expect.poll(queue, WAIT).toMatchObject({ waiting: 0 });

  const { id, key } = (await gateway.admin("POST", "/admin/keys", { name: "guest" })).body;
  const doomed = gateway.chat(ask("Doomed"), { key });
  await expect.poll(queue, WAIT).toMatchObject({ waiting: 1 });
  await gateway.admin("DELETE", `/admin/keys/${id}`);
  expect((await doomed).status).toBe(401);
  await expect.poll(queue, WAIT).toMatchObject({ waiting: 0 });

  release.resolve("Done");
  expect(story(await first)).toEqual(["m success"]);
  expect([server.books.generations.length, cloud.calls.length]).toEqual([1, 1]);
});

test("turns that wait behind a hung server leave together, and the next does not wait at all", async () => {
  // The limit holds for the cloud too, which must answer within it on a loaded machine.
  const reliability = { timeouts: { first_token_seconds: 2 } };
  const { gateway } = await homeWith("ollama", { script: () => new Promise(() => {}), reliability });
  const answers = await Promise.all(Array.from({ length: 10 }, (_, n) => gateway.chat(ask(`Task ${n}`))));
  const reasons = answers.map(({ body }) => body.hearthgate.attempts[0].reason);
  expect(answers.map(({ header }) => header("tier"))).toEqual(Array(10).fill("cloud"));
  expect(reasons).toContain("the model did not answer the requests ahead");
  await expect.poll(async () => story(await gateway.chat()), WAIT).toContain("m preempted_open circuit_open");
});

test("a server that is loading its model is waited for", async () => {
  const loading = json({ error: { code: 503, message: "Loading model", type: "unavailable_error" } }, 503);
  const { gateway } = await setUp({ fast: [loading, loading, loading, loading, say("Ready")], cloud: say("no") });
  expect(story(await gateway.chat())).toEqual([
    ...Array(4).fill("fast deferred_backpressure rate_limited"),
    "fast success",
  ]);
});

test.each([
  ["ollama", false],
  ["ollama", true],
  ["llama.cpp", false],
  ["mlx", false],
])("a call that %s cannot parse is corrected after its preamble (no agent: %s)", async (kind, direct) => {
  const script = ({ messages }) => ({
    content: "I will read it now.",
    calls: [{ name: "read", arguments: /discarded/.test(messages.at(-1).content) ? { path: "a" } : '{"path": "a"]' }],
  });
  const { gateway } = await homeWith(kind, { direct, script, speedUp: 50 });
  const answer = await gateway.chat({ tools, stream: true });
  expect(story(answer)).toEqual(["m rejected tool_validation_failure", "m success"]);
  expect([streamed(answer).trim(), streamedCalls(answer)[0].function.arguments]).toEqual([
    "I will read it now.",
    '{"path":"a"}',
  ]);
});

test("the last retry of a bad call runs under the server's grammar", async () => {
  const script = ({ grammar }) => ({ calls: [{ name: "read", arguments: grammar ? { path: "a" } : { file: 1 } }] });
  const { gateway, server } = await homeWith("llama.cpp", { script });
  expect((await gateway.chat({ tools })).header("tier")).toBe("m");
  expect(server.books.generations.map(({ shown }) => Boolean(shown.grammar))).toEqual([false, false, false, true]);
});

test("a doubt costs one retry on the same tier, whatever the retry limits are", async () => {
  const announcement = "The file is not there. Let me try the other one:";
  const { gateway } = await setUp(
    {
      fast: [
        sse([chunk({ content: announcement }), () => pause(50), chunk({}, "stop")]),
        callTool("read", { path: "b" }),
      ],
      cloud: say("no"),
    },
    { reliability: { tool_validation: { max_retries: 0 } } },
  );
  const answer = await gateway.chat({ tools, stream: true });
  expect(story(answer)).toEqual(["fast rejected tool_validation_failure", "fast success"]);
  expect(streamedCalls(answer)).toHaveLength(1);
});

test("a firewall's page for one prompt is not an Access refusal, and leaves the Mac online", async () => {
  const page = (response) => response.writeHead(403, { "content-type": "text/html" }).end("<h1>Cloudflare</h1>");
  const { gateway } = await setUp(
    { fast: [page, say("Here")], cloud: say("ok") },
    { change: ({ providers }) => Object.assign(providers.home, { type: "agent" }) },
  );
  expect((await gateway.chat()).body.hearthgate.attempts[0].reason).toMatch(/firewall/);
  expect(story(await gateway.chat())).toEqual(["fast success"]);
});
