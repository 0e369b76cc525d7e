import { expect, test } from "vitest";
import { startGateway, tiersOn } from "../support/gateway.ts";
import { callTool, chunk, say, sse, startUpstream } from "../support/upstream.ts";
import { bash, says, TASK, times } from "./support.ts";

const tools = [{ type: "function", function: { name: "bash", parameters: { type: "object" } } }];
const LS = callTool("bash", { command: "ls" });
const history = (turns) => [TASK, ...times(turns, () => bash("ls", "a.txt")).flat()];
const lastWords = (call) => call.body.messages.at(-1).content;

async function start(script, reliability = {}) {
  const upstream = await startUpstream(script);
  return { upstream, ...(await startGateway(tiersOn(upstream, undefined, { reliability }))) };
}

test("a loop is warned of, nudged, then escalated with a note of what was repeated", async () => {
  const { upstream, chat } = await start({ small: LS, large: say("Done.") }, { loop_detection: { max_nudges: 1 } });
  const warnings = [];
  for (const turns of [0, 1]) warnings.push((await chat({ tools, messages: history(turns) })).header("loop-warning"));
  expect(warnings).toEqual([null, expect.any(String)]);

  upstream.calls.length = 0;
  const { header } = await chat({ tools, messages: history(2) });
  expect(["tier", "retries", "escalation-reason"].map(header)).toEqual(["large", "1", "loop_detected"]);
  expect(upstream.calls.map((call) => lastWords(call).includes('called bash with {"command":"ls"}'))).toEqual([
    false,
    true,
    true,
  ]);
});

test("on the last tier a loop is loop_detected; the session recovers, remembers trimmed turns and counts no retry", async () => {
  const { upstream, chat } = await start({ only: LS });
  const options = { headers: { "x-session-id": "night" } };
  for (const stream of [false, true]) {
    const { status, body } = await chat({ tools, stream, messages: history(2) }, options);
    expect([status, body.error]).toMatchObject([422, { type: "loop_detected", retry_after: 5 }]);
  }
  expect(
    (await chat({ tools, messages: [...history(2), { role: "user", content: "I added a file." }] }, options)).status,
  ).toBe(200);
  upstream.script.only = callTool("bash", { command: "pwd" });
  expect((await chat({ tools, messages: history(2) }, options)).status).toBe(200);

  upstream.script.only = LS;
  const statuses = async (requests, options) => {
    const seen = [];
    for (const messages of requests) seen.push((await chat({ tools, messages }, options)).status);
    return seen;
  };
  const retried = history(1);
  expect(await statuses([...times(4, () => history(0)), ...times(4, () => retried)])).toEqual(times(8, () => 200));
  expect(await statuses([history(0), history(1), history(1)], { headers: { "x-session-id": "trims" } })).toEqual([
    200, 200, 422,
  ]);
});

test("with escalation off a loop is loop_detected at once", async () => {
  const { upstream, chat } = await start({ small: LS, large: say("Done.") }, { escalation: { enabled: false } });
  expect((await chat({ tools, messages: history(2) })).body.error.type).toBe("loop_detected");
  expect(upstream.calls).toHaveLength(1);
});

test("a streamed text loop is held back, and one that got out is acted on in the next turn", async () => {
  const stuck = "I am sorry. I will look into it now.";
  const { upstream, openai } = await start({ small: say(stuck), large: say("Fixed.") });
  for (const [turns, asked] of [
    [2, ["small", "large"]],
    [3, ["large"]],
  ]) {
    upstream.calls.length = 0;
    const messages = [
      { role: "user", content: `Task ${turns}` },
      ...times(turns, () => says(stuck, "continue")).flat(),
    ];
    expect(await openai.chat.completions.stream({ model: "auto", messages }).finalContent()).toBe("Fixed.");
    expect(upstream.calls.map((call) => call.body.model)).toEqual(asked);
  }
});

test("a runaway is cancelled upstream and escalated, or ends in an error event if it has streamed", async () => {
  const { upstream, chat, openai } = await start(
    { small: [], large: say("Done.") },
    { runaway: { max_reasoning_tokens: 2000 } },
  );
  const again = "I will check the file again. ";
  const runaways = {
    text: () => ({ content: again }),
    reasoning: () => ({ reasoning: again }),
    arguments: (i) => ({
      tool_calls: [{ index: 0, function: i ? { arguments: again } : { name: "bash", arguments: '{"a": "' } }],
    }),
    "long thinking": (i) => ({ reasoning: `Step ${i} gives ${i * i}, so go on. ` }),
  };
  for (const [name, delta] of Object.entries(runaways)) {
    upstream.script.small = sse(
      times(600, (i) => chunk(delta(i))),
      { end: false },
    );
    const { header, body } = await chat({ tools, messages: [{ role: "user", content: name }] });
    expect([body.choices[0].message.content, header("escalation-reason")], name).toEqual(["Done.", "runaway_output"]);
    await expect.poll(() => upstream.callsTo("small").at(-1).hungUp, { timeout: 20_000 }).toBe(true);
  }

  upstream.script.small = say("And so on. ".repeat(2000), { size: 50 });
  const stream = openai.chat.completions.stream({ model: "auto", messages: [TASK] });
  await expect(stream.finalContent()).rejects.toMatchObject({ error: { type: "runaway_output" } });
});
