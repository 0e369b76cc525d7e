// What the real Ollama and llama.cpp were seen to do, played by the stand-ins. test/servers runs the real ones.
import { describe, expect, test } from "vitest";
import { SentOutput } from "../../local-agent/servers/ollama/bad-calls.ts";
import { COUNT_PATH, REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { safeForGrammar } from "../../src/upstream/fit/schemas/grammar-safe.ts";
import { contentOf, homeWith, story, tools } from "../gateway/support.ts";
import { read, user } from "../support/gateway.ts";
import { agentOnStandIn, outcomeOf, TOOLS } from "./support/agent.ts";

const BROKEN = { name: "write", arguments: `{oops ${"a b ".repeat(40)}` };
const SMALL = { headers: { [REQUEST_HEADERS.contextTokens]: "4096" } };

describe("a call that Ollama drops in silence", () => {
  test("is a bad call, as is a required call that never comes, and the last retry is under the grammar", async () => {
    const mended = JSON.stringify({ name: "read", arguments: { path: "a" } });
    const { gateway, server } = await homeWith("ollama", { templateParser: true, speedUp: 100 });
    for (const [calls, tool_choice] of [
      [[BROKEN], "auto"],
      [[], "required"],
    ]) {
      server.setScript(({ grammar }) => (grammar ? mended : { content: "Fine.", calls }));
      const answer = await gateway.chat({ tools, tool_choice });
      expect(story(answer)).toEqual([...Array(3).fill("m rejected tool_validation_failure"), "m success"]);
      expect(answer.body.choices[0].message.tool_calls[0].function.arguments).toBe('{"path":"a"}');
    }
    server.setScript(() => ({ content: "Fine.", calls: [BROKEN] }));
    expect((await gateway.chat({ tools, tool_choice: "none" })).body.choices[0].finish_reason).toBe("stop");
  });

  // biome-ignore format: one row a line
  test.each([
    ["a call after a long text", { lines: 100, tokens: 130, silentMs: 600 }, true],
    ["a call alone", { lines: 0, tokens: 20, silentMs: 0 }, true],
    ["only markup", { lines: 100, tokens: 108, silentMs: 20 }, false],
    ["several tokens in a line", { lines: 100, tokens: 300, silentMs: 20 }, false],
    ["hidden thinking before a short answer", { lines: 2, tokens: 300, silentMs: 20 }, false],
    ["a stall before the end", { lines: 100, tokens: 101, silentMs: 600 }, false],
  ])("is told by the counts and the clock: %s", (_name, { lines, tokens, silentMs }, dropped) => {
    const at = (ms) => new Date(ms).toISOString();
    const sent = new SentOutput();
    for (let line = 0; line < lines; line++) sent.note({ created_at: at(0) });
    expect(sent.lacksItsEnd({ created_at: at(silentMs), eval_count: tokens, eval_duration: tokens * 20e6 })).toBe(dropped);
  });
});

test("Ollama's bare parser errors are bad calls, and its own faults are not", async () => {
  const { agent, server } = await agentOnStandIn("ollama");
  const failureOf = async (message, fields = { tools: TOOLS }) => {
    server.setScript(() => ({ refusal: { status: 500, message } }));
    return outcomeOf(await agent.chat("m", fields)).error.failure;
  };
  for (const message of ["EOF", "expected element type <function> but have <parameter>", "empty function name"])
    expect(await failureOf(message), message).toBe("bad_tool_call");
  for (const message of ["an error was encountered while running the model: unexpected EOF", "connection refused"])
    expect(await failureOf(message), message).toBeUndefined();
  expect(await failureOf("EOF", {})).toBeUndefined();
});

test("a reply that Ollama stops for its repeats is a runaway, or `length` for an older gateway", async () => {
  const { agent, gateway } = await homeWith("ollama", { script: () => ({ content: "0 0 0", repeats: true }) });
  expect(story(await gateway.chat())).toEqual(["m rejected runaway_output", "cloud success"]);
  expect(outcomeOf(await agent.chat("m", { stream_options: { include_usage: true } }))).toMatchObject({
    content: "0 0 0",
    finish: "length",
    usage: undefined,
    error: undefined,
  });
});

describe("an older Ollama", () => {
  test("that a parser error has left stuck is reloaded, also for a request that waits inside it", async () => {
    const reply = Promise.withResolvers();
    const script = ({ tools }) => (tools.length > 0 ? reply.promise : "Hi");
    const env = { OLLAMA_NUM_PARALLEL: "2" };
    const { agent, server, loads } = await agentOnStandIn("ollama", { older: true, script }, { env });
    await agent.chat("m", {}, SMALL);
    const bad = agent.chat("m", { tools: TOOLS }, SMALL);
    await expect.poll(() => server.books.open, { timeout: 20_000 }).toBe(1);
    const waiting = agent.chat("m", {}, SMALL);
    await expect.poll(() => server.books.mostAtOnce, { timeout: 20_000 }).toBe(2);
    reply.resolve({ calls: [BROKEN] });
    expect(outcomeOf(await bad).error.failure).toBe("bad_tool_call");
    expect([outcomeOf(await waiting).content, loads()]).toEqual(["Hi", [4096, 4096]]);
  });

  test("that still answers after a parser error keeps its model and its cache", async () => {
    const script = ({ tools }) => (tools.length > 0 ? { refusal: { status: 500, message: "EOF" } } : "Hi");
    const { agent, loads } = await agentOnStandIn("ollama", { older: true, script });
    expect(outcomeOf(await agent.chat("m", { tools: TOOLS })).error.failure).toBe("bad_tool_call");
    expect([outcomeOf(await agent.chat("m")).content, loads()]).toEqual(["Hi", [65_536]]);
  });
});

test("a llama.cpp with no route that counts is counted by its template and its tokenizer", async () => {
  const { agent } = await agentOnStandIn("llama.cpp", { older: true });
  const request = { model: "m", messages: [user("Count 12345.")], tools: TOOLS };
  const { body } = await read(await agent.send("POST", `/v1${COUNT_PATH}`, request));
  const { usage } = outcomeOf(await agent.chat("m", { ...request, stream_options: { include_usage: true } }));
  expect(body).toEqual({ input_tokens: usage.prompt_tokens });
});

describe("the grammar builder", () => {
  test.each(["ollama", "llama.cpp"])("of %s gets nothing that it cannot take", async (kind) => {
    const script = ({ grammar }) => (grammar ? '{"day":"24"}' : "No grammar");
    const { gateway, server } = await homeWith(kind, { script });
    const properties = { day: { type: "string", pattern: "^\\d+$" }, note: { maxLength: 5000 }, rest: { items: true } };
    const json_schema = { name: "day", schema: { type: "object", properties } };
    const parameters = { type: "object", properties: { path: { type: "string", required: false } } };
    const tools = [{ type: "function", function: { name: "read", parameters } }];
    for (const response_format of [{ type: "json_schema", json_schema }, { type: "json_object" }])
      expect(contentOf(await gateway.chat({ response_format, tools }))).toBe('{"day":"24"}');
    expect(server.books.refusals).toEqual([]);
  });

  test("keeps plain patterns and small bounds", () => {
    const kept = (pattern) => "pattern" in safeForGrammar({ pattern });
    expect(["^[a-z0-9_-]{3,16}$", "^v[0-9]+(\\.[0-9]+)?$", "^(yes|no)$"].filter((it) => !kept(it))).toEqual([]);
    expect(["a+", "^\\w$", "^(?:a|b)+?$", "^a$|^b$", "^(a*)*$", "^.*$", "^a{5000}$"].filter(kept)).toEqual([]);
    expect(safeForGrammar({ minLength: 1, maxLength: 2001 })).toEqual({
      minLength: 1,
      description: "(maxLength: 2001)",
    });
  });
});
