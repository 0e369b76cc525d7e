// Real client libraries run a tool task to its end while the first tier misbehaves.
import { betaTool } from "@anthropic-ai/sdk/helpers/beta/json-schema";
import { Agent, OpenAIResponsesModel, Runner, setTracingDisabled, tool } from "@openai/agents";
import { expect, test } from "vitest";
import { z } from "zod";
import { callTool, chunk, fail, reply, say, sse, toolCall } from "../support/upstream.ts";
import { anthropicOn, converse, openAiOn, TRANSLATED } from "./support/conversation.ts";
import { PATH, READ, sharedStage, startStage } from "./support/stage.ts";

setTracingDisabled(true);

const stage = sharedStage({ fast: "small", standard: "large" });

/** Or a run would start on the tier that an earlier one stuck to. */
const ownSession = () => ({ defaultHeaders: { "x-session-id": crypto.randomUUID() } });

const TASK = "Read a.txt and b.txt.";
const END = "Both files are read.";

const competent = (response, call) =>
  [callTool("read", { path: "a.txt" }), callTool("read", { path: "b.txt" }), say(END)][
    call.body.messages.filter(({ role }) => role === "tool").length
  ](response, call);

const MISBEHAVIOUR = {
  fast: [
    callTool("read", '{"path": "a.t'),
    reply({
      reasoning: "The first file comes first.",
      content: 'I will read it.\n<tool_call>{"name": "read", "arguments": {"path": "a.txt"}}</tool_call>',
    }),
    reply({ reasoning: "One more.", content: "Now the next.", tool_calls: [toolCall("erase", { path: "b.txt" })] }),
    sse([chunk({ tool_calls: [{ index: 0, function: { name: "read", arguments: '{"pa' } }] })]),
    fail(500),
  ],
  standard: competent,
};

const byHand = (api) => async (stream, read) => {
  const talk = converse(stage, { api, stream, opening: TASK, tools: [READ], thinking: true });
  for (let turns = 0; turns < 5; turns++) {
    const { text, calls } = await talk.ask();
    if (calls.length === 0) return [text, talk.history];
    talk.answer(read(calls[0].arguments));
  }
};

const CLIENTS = {
  "@anthropic-ai/sdk": byHand("messages"),
  "the openai Responses client": byHand("responses"),
  async "the tool runner of @anthropic-ai/sdk"(stream, run) {
    const runner = anthropicOn(stage, ownSession()).beta.messages.toolRunner({
      model: "claude-opus-4-8",
      max_tokens: 1024,
      max_iterations: 5,
      stream,
      messages: [{ role: "user", content: TASK }],
      tools: [betaTool({ name: "read", description: "Reads a file.", inputSchema: PATH, run })],
    });
    return [(await runner.runUntilDone()).content[0].text, runner.params.messages];
  },
  async "@openai/agents"(stream, execute) {
    const agent = new Agent({
      name: "reader",
      instructions: "Use the tools.",
      model: new OpenAIResponsesModel(openAiOn(stage, ownSession()), "gpt-5"),
      tools: [
        tool({ name: "read", description: "Reads a file.", parameters: z.object({ path: z.string() }), execute }),
      ],
    });
    const result = await new Runner({ tracingDisabled: true }).run(agent, TASK, { stream });
    if (stream) await Array.fromAsync(result).then(() => result.completed);
    return [result.finalOutput, result.history];
  },
};

test.each(Object.keys(CLIENTS))("%s finishes a tool task and never sees a broken turn", async (name) => {
  for (const stream of [false, true]) {
    stage.play(MISBEHAVIOUR);
    const read = [];
    const [text, history] = await CLIENTS[name](stream, ({ path }) => `contents of file ${read.push(path)}`);
    expect([text, read]).toEqual([END, ["a.txt", "b.txt"]]);
    expect(JSON.stringify(history)).not.toMatch(/<tool_call>|erase/);
    expect(stage.upstream.callsTo("small").length).toBeGreaterThanOrEqual(4);
    const results = stage.sent().messages.filter(({ role }) => role === "tool");
    expect(results.map(({ content }) => content)).toEqual(["contents of file 1", "contents of file 2"]);
  }
});

test("a client library throws, and never returns half an answer, when the answer breaks off", async () => {
  const half = sse([chunk({ content: "The first half" })]);
  stage.play({ fast: half, standard: half });
  for (const way of TRANSLATED) await expect(converse(stage, way).ask()).rejects.toThrow(/tier|server error/i);
});

test("the stream helpers add up a reply that has heartbeats before it and within it", async () => {
  const streaming = { commit_after_seconds: 0.01, heartbeat_seconds: 0.01 };
  const stage = await startStage(undefined, { reliability: { streaming } });
  const pause = () => new Promise((resolve) => setTimeout(resolve, 120));
  const deltas = [{ reasoning: "Hm" }, { reasoning: "m." }, { content: "One, " }, { content: "two." }];
  stage.play({ fast: sse([...deltas.flatMap((delta) => [pause, chunk(delta)]), chunk({}, "stop")]) });
  for (const [api, heartbeat] of [
    ["messages", "event: ping"],
    ["responses", ": keep-alive"],
  ]) {
    const { text, raw } = await converse(stage, { api, stream: true, thinking: true }).ask();
    expect(text).toBe("One, two.");
    expect(raw.text.split(heartbeat).length).toBeGreaterThan(2);
  }
});

test("a thread of @anthropic-ai/sdk keeps its history, though the gateway holds none", async () => {
  const thread = anthropicOn(stage).beta.messages.thread({ model: "auto", max_tokens: 100, system: "Be brief." });
  for (const content of ["One", "Two", "Three"]) await thread.send({ role: "user", content });
  expect(stage.sent().messages.map(({ content }) => content)).toEqual(["Be brief.", "One", "Hi", "Two", "Hi", "Three"]);
  expect([stage.upstream.calls.length, stage.sent().thread]).toEqual([3, undefined]);
});
