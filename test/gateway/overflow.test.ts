import { expect, test } from "vitest";
import { countedPrompt, promptSize } from "../../src/pipeline/prompt-size.ts";
import { sizesIn } from "../../src/upstream/error-body.ts";
import { read, user } from "../support/gateway.ts";
import { fail, json, reply, say, toolCall } from "../support/upstream.ts";
import { contentOf, homeWith, longHistory, setUp, story, tools } from "./support.ts";

const small = { change: ({ tiers }) => Object.assign(tiers.fast, { context_tokens: 4000 }) };
const as = (agent, session = agent) => ({ headers: { "user-agent": agent, "x-session-id": session } });
const outcome = (answer) => answer.header("tier") ?? answer.body.error.code;

test("an agent that compacts is told to once, and again after it has come home; others go to the cloud", async () => {
  const { gateway } = await setUp({ fast: say("Home"), cloud: say("Away") }, small);
  const turn = async (tokens, options, body = { tools }) =>
    outcome(await gateway.chat({ messages: longHistory(tokens), ...body }, options));
  const pi = as("pi/1.10");
  expect([
    await turn(8000, pi),
    await turn(8000, pi, {}),
    await turn(7000, pi),
    await turn(800, pi),
    await turn(8000, pi),
  ]).toEqual(["context_length_exceeded", "cloud", "cloud", "fast", "context_length_exceeded"]);
  expect([await turn(8000, as("codex_exec/0.177")), await turn(8000, as("curl/8"))]).toEqual(["cloud", "cloud"]);
  expect(await turn(8000, as("opencode/1.19", "summary"), {})).toBe("cloud");
  const { body } = await gateway.chat({ messages: longHistory(8000), tools }, as("claude-cli/2.1"));
  expect(body.error.message).toMatch(/prompt is too long: \d+ tokens > 4000 maximum/);
});

test.each([
  [{ escalation: { on_overflow: "cloud" } }, "pi/1.10", "cloud"],
  [{ escalation: { on_overflow: "error" } }, "curl/8", "context_length_exceeded"],
  [{ token_budget: { cloud_usd_per_day: 0 } }, "curl/8", "context_length_exceeded"],
])("with %j, a long history from %s ends in: %s", async (reliability, agent, expected) => {
  const { gateway } = await setUp({ fast: say("Home"), cloud: say("Away") }, { ...small, reliability });
  expect(outcome(await gateway.chat({ messages: longHistory(8000), tools }, as(agent)))).toBe(expected);
});

test("an agent that summarises its whole history is told while there is still room for the summary", async () => {
  const { gateway } = await setUp(
    { fast: say("Home", { usage: { prompt_tokens: 3600, completion_tokens: 5 } }), cloud: say("Away") },
    small,
  );
  const turn = async (agent) => outcome(await gateway.chat({ messages: longHistory(2400), tools }, as(agent)));
  const turns = async (agent) => [await turn(agent), await turn(agent), await turn(agent)];
  expect(await turns("claude-cli/2.1")).toEqual(["fast", "context_length_exceeded", "fast"]);
  // The last of those was the summary request, which nearly filled the context too. The turn after it is short.
  expect(outcome(await gateway.chat({ messages: longHistory(200, 1), tools }, as("claude-cli/2.1")))).toBe("fast");
  expect(await turns("pi/1.10")).toEqual(["fast", "fast", "fast"]);
});

test("an agent that has shortened its history by itself is not told to", async () => {
  const { gateway } = await setUp(
    { fast: say("Home", { usage: { prompt_tokens: 3600, completion_tokens: 5 } }) },
    small,
  );
  const turn = async (messages) => outcome(await gateway.chat({ messages, tools }, as("claude-cli/2.1")));
  expect([await turn(longHistory(2400)), await turn(longHistory(100, 2))]).toEqual(["fast", "fast"]);
});

test("a tier that had room and failed is no reason to ask for a shorter history", async () => {
  const { gateway } = await setUp({ fast: say("no"), roomy: fail(400), cloud: say("Away") }, small);
  expect(outcome(await gateway.chat({ messages: longHistory(8000), tools }, as("pi/1.10")))).toBe("cloud");
});

test("a call cut by the room in the context is an overflow after one generation, on tiers of that size", async () => {
  const cut = reply({ tool_calls: [toolCall("read", '{"path": "a')] }, { finish: "length" });
  const { gateway, upstream } = await setUp(
    { fast: cut, twin: cut },
    { change: ({ tiers }) => Object.values(tiers).map((tier) => Object.assign(tier, { context_tokens: 4000 })) },
  );
  expect([outcome(await gateway.chat({ messages: longHistory(2400), tools })), upstream.calls.length]).toEqual([
    "context_length_exceeded",
    1,
  ]);
});

test("one model's refusal leaves another of the same size to decide for itself", async () => {
  const refusal = json({ error: { message: "the request exceeds the available context size", n_ctx: 4000 } }, 400);
  const { gateway } = await setUp(
    { fast: refusal, twin: say("Fits"), cloud: say("no") },
    { change: ({ tiers }) => Object.assign(tiers.twin, { context_tokens: 4000 }) },
  );
  expect(outcome(await gateway.chat({ messages: longHistory(2400) }))).toBe("twin");
});

test("a server that refuses prompt plus max_tokens is asked again with the room that it names", async () => {
  const refusal =
    "This model's maximum context length is 4096 tokens. However, you requested 19384 tokens (3000 in the messages, 16384 in the completion).";
  const { gateway, upstream } = await setUp({ fast: [fail(400, refusal), say("Fits")], cloud: say("no") });
  expect(contentOf(await gateway.chat())).toBe("Fits");
  expect(upstream.calls[1].body.max_tokens).toBeLessThanOrEqual(1096);
});

test.each(["ollama", "lm-studio"])("with no agent, %s's answer to a cut history is never delivered", async (kind) => {
  const { gateway } = await homeWith(kind, { direct: true, script: ({ cut }) => (cut ? "Cut" : "Whole") });
  const answer = await gateway.chat({ messages: longHistory(12_000), stream: true });
  expect([answer.text.includes("Cut"), story(answer).at(-1)]).toEqual([false, "cloud success"]);
  expect(contentOf(await gateway.chat({ messages: longHistory(2000) }))).toBe("Whole");
});

test("through the agent, a cold Ollama reads a long history whole, and the model list gives its context", async () => {
  const { gateway, server } = await homeWith("ollama");
  const { body } = await read(await gateway.send("GET", "/v1/models"));
  const lengths = Object.fromEntries(body.data.map(({ id, context_length }) => [id, context_length]));
  expect(story(await gateway.chat({ messages: longHistory(12_000), tools }))).toEqual(["m success"]);
  expect(server.books.generations.map(({ cut }) => cut)).toEqual([false]);
  expect(lengths.auto).toBeGreaterThanOrEqual(32_768);
  expect(lengths).toEqual({ auto: lengths.m, m: lengths.m, cloud: undefined });
});

test("count_tokens is the server's own count where it has one", async () => {
  const { gateway, server } = await homeWith("llama.cpp");
  const body = { model: "auto", max_tokens: 10, messages: [user("12345 ".repeat(500))] };
  const counted = await read(await gateway.send("POST", "/v1/messages/count_tokens", body));
  await gateway.send("POST", "/v1/messages", body).then(read);
  expect(counted.body.input_tokens).toBe(server.books.generations[0].promptTokens);
});

test("the estimate is corrected by the last count of the same history only", () => {
  const first = { messages: longHistory(8000).slice(0, -2) };
  const { estimatedTokens } = promptSize(first, undefined);
  const last = countedPrompt(first, estimatedTokens, 5000);
  const next = promptSize({ messages: longHistory(8000) }, last);
  expect(next).toMatchObject({ countedTokens: 5000, promptTokens: 5000 + next.estimatedTokens - estimatedTokens });
  expect(promptSize({ messages: [user("A title, please")] }, last).countedTokens).toBeUndefined();
  expect(countedPrompt(first, estimatedTokens, 10)).toBeUndefined();
});

test.each([
  ['{"error":{"n_prompt_tokens":5000,"n_ctx":4096}}', 4096, 5000],
  ['{"error":"{\\"error\\":{\\"n_prompt_tokens\\":5000,\\"n_ctx\\":4096}}"}', 4096, 5000],
  ["Cannot truncate prompt with n_keep (5000) >= n_ctx (4096)", 4096, 5000],
  ["prompt is too long: 210000 tokens > 200000 maximum", 200_000, 210_000],
  ["This model's maximum context length is 8192 tokens and your request has 7000 input tokens", 8192, 7000],
  ["Context size has been exceeded.", undefined, undefined],
])("the sizes in %s", (body, contextTokens, promptTokens) =>
  expect(sizesIn(body)).toEqual({ contextTokens, promptTokens }),
);
