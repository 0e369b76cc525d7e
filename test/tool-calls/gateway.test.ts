// The tool-call guard on the real bundle, where a Worker's ban on eval holds, through OpenAI's client.
import { expect, test } from "vitest";
import { startGateway, tiersOn, user } from "../support/gateway.ts";
import { callTool, chunk, DONE, reply, say, sse, startUpstream } from "../support/upstream.ts";
import { COSTLY } from "./support/costly-schemas.ts";
import { DIALECTS } from "./support/dialects.ts";
import { callsOf, FAULTS } from "./support/faults.ts";
import { TOOLS, tool } from "./support/tools.ts";

/** `play` scripts the next request: `small` gives these answers, and `large` always mends the fault. */
async function start(reliability = {}) {
  const upstream = await startUpstream({ small: [], large: callTool("get_time", {}) });
  const gateway = await startGateway(tiersOn(upstream, undefined, { reliability }));
  const play = (...answers) => {
    upstream.calls.length = 0;
    upstream.script.small = answers;
    return { messages: [user(crypto.randomUUID())], model: "auto" };
  };
  const ask = (body, stream) =>
    stream
      ? gateway.openai.chat.completions.stream(body).finalChatCompletion()
      : gateway.openai.chat.completions.create(body);
  return { upstream, gateway, play, ask };
}

const wholeAndStreamed = (cases) => [false, true].flatMap((stream) => cases.map((each) => ({ ...each, stream })));

test("each of the 50 faults is repaired, retried or left alone, whole and streamed", async () => {
  const { upstream, play, ask } = await start();
  expect(FAULTS).toHaveLength(50);
  for (const fault of wholeAndStreamed(FAULTS)) {
    const { tools, tool_choice, message, finish_reason, calls, must_contain = "", stream } = fault;
    const id = `${fault.id}, streamed: ${stream}`;
    const request = play(reply(message, { finish: finish_reason, size: 3 }), callTool("mended", {}));
    const [got] = (await ask({ ...request, tools: [...tools, tool("mended")], tool_choice }, stream)).choices;
    const retried = fault.expect === "retry";
    expect(upstream.calls.length, id).toBe(retried ? 2 : 1);
    expect(callsOf(got.message), id).toEqual(retried ? [{ name: "mended", arguments: {} }] : calls);
    expect(JSON.stringify(got.message), id).toContain(must_contain);
    expect(got.finish_reason, id).toBe(got.message.tool_calls?.length ? "tool_calls" : "stop");
    if (fault.expect === "untouched") expect(got.message.content ?? "", id).toBe(message.content ?? "");
    else expect(got.message.content ?? "", id).not.toMatch(/[<{[]/);
  }
});

test("a preamble streams while the model is still writing, and its call follows with no markup", async () => {
  const { gateway, play } = await start();
  for (const [name, write] of Object.entries(DIALECTS)) {
    const heard = Promise.withResolvers();
    const markup = [...write([["read_file", { path: "a" }]]).match(/.{1,3}/gsu)].map((content) => chunk({ content }));
    const request = play(
      sse([chunk({ content: "One moment.\n" }), () => heard.promise, ...markup, chunk({}, "stop"), DONE]),
    );
    const stream = gateway.openai.chat.completions.stream({ ...request, tools: TOOLS }).on("content", heard.resolve);
    const message = await stream.finalMessage();
    expect([message.content, callsOf(message)], name).toEqual([
      "One moment.",
      [{ name: "read_file", arguments: { path: "a" } }],
    ]);
  }
});

test("repairs are named in a header, and a valid call has none", async () => {
  const { gateway, play } = await start();
  const repairs = async (name, args) =>
    (await gateway.chat({ ...play(callTool(name, args)), tools: TOOLS })).header("repairs");
  expect((await repairs("ReadFile", '{"path": "a", "limit": "5",}')).split(/, ?/)).toEqual([
    "tool_name",
    "trailing_comma",
    "scalar_string",
  ]);
  expect(await repairs("read_file", { path: "a" })).toBeNull();
});

test("a bad call is retried with a correction, and the next tier gets the original conversation", async () => {
  const { upstream, gateway, play } = await start({ tool_validation: { max_retries: 2 } });
  const request = play(callTool("read_file", { limit: 1 }));
  const { header } = await gateway.chat({ ...request, tools: TOOLS });
  expect(["tier", "retries", "escalation-reason"].map(header)).toEqual(["large", "2", "tool_validation_failure"]);
  expect(upstream.calls[1].body.messages.at(-1).content).toMatch(
    /`path` is required but missing.*read_file, write_file/s,
  );
  expect(upstream.callsTo("large")[0].body.messages).toEqual(request.messages);
});

test("structured output is repaired or retried unseen, whole and streamed", async () => {
  const { upstream, play, ask } = await start();
  const schema = { type: "object", properties: { n: { type: "integer" } }, required: ["n"] };
  const response_format = { type: "json_schema", json_schema: { name: "sum", schema } };
  for (const stream of [false, true]) {
    const request = play(say("It is four."), say('<think>Sum.</think>Here:\n```json\n{"n": "4"}\n```'));
    const { choices } = await ask({ ...request, response_format }, stream);
    expect([choices[0].message.content, upstream.calls.length]).toEqual(['{"n":4}', 2]);
  }
});

test("a doubt costs one retry on the same tier, even with no retries allowed, and no text comes twice", async () => {
  const { upstream, play, ask } = await start({ tool_validation: { max_retries: 0 } });
  const shown = 'Send this:\n```json\n{"name": "get_time", "arguments": {}}\n```';
  const announced = "Let me read the file:";
  const cases = [
    { first: shown, second: say("UNCHANGED"), text: shown },
    { first: shown, second: say(shown), text: shown },
    { first: announced, second: say(announced), text: announced },
    { first: announced, second: callTool("get_time", {}), calls: 1 },
    { first: "<get_time/>", second: say("It is noon."), text: "It is noon." },
    { first: "<get_time/>", second: callTool("get_time", {}), text: "", calls: 1 },
  ];
  for (const { first, second, text, calls = 0, stream } of wholeAndStreamed(cases)) {
    const [{ message }] = (await ask({ ...play(say(first), second), tools: TOOLS }, stream)).choices;
    const label = `${first}, streamed: ${stream}`;
    expect([upstream.calls.map(({ body }) => body.model), callsOf(message).length], label).toEqual([
      ["small", "small"],
      calls,
    ]);
    // An announcement goes out only if it is read before the end of its reply, which the link may send with it.
    expect(text !== undefined ? [text] : stream ? [first, ""] : [""], label).toContain(message.content ?? "");
  }
});

test("a schema that cannot be evaluated never fails the request, hangs or triggers a fetch", async () => {
  const { upstream, gateway, play } = await start();
  const remote = [{ $ref: `${upstream.url}/schema.json` }, {}];
  for (const [name, [parameters, args]] of Object.entries({ ...COSTLY, remote })) {
    const { status } = await gateway.chat({
      ...play(callTool("run", args)),
      tools: [{ type: "function", function: { name: "run", parameters } }],
    });
    expect([status, upstream.calls.length], name).toEqual([200, 1]);
  }
  expect(upstream.probes.map(({ path }) => path)).not.toContain("/v1/schema.json");
  await expect
    .poll(async () => (await gateway.admin("GET", "/admin/events")).text, { timeout: 20_000 })
    .toContain("checked only in part");
});
