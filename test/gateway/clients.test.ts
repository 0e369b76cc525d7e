// Real client libraries, through Worker, Session object, local agent and model server, while the first tier misbehaves.
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { generateText, stepCountIs, streamText, tool } from "ai";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { startAgent } from "../../local-agent/index.ts";
import { AGENT_SECRET, API_KEY, startGateway, user } from "../support/gateway.ts";
import { callTool, chunk, fail, reply, say, sse, startUpstream, toolCall } from "../support/upstream.ts";

const resultsIn = (call) => call.body.messages.filter(({ role }) => role === "tool").length;

/** Reads two files, then answers. */
const competent = (response, call) =>
  [callTool("read", { path: "a.txt" }), callTool("read", { path: "b.txt" }), say("Both files are read.")][
    resultsIn(call)
  ](response, call);

async function startHome() {
  const upstream = await startUpstream({
    small: [
      callTool("read", '{"path": "a.t'),
      say('I will read it.\n<tool_call>{"name": "read", "arguments": {"path": "a.txt"}}</tool_call>'),
      reply({ content: "Now the next.", tool_calls: [toolCall("reed", { path: "b.txt" })] }),
      sse([chunk({ tool_calls: [{ index: 0, function: { name: "read", arguments: '{"pa' } }] })]),
      fail(500),
    ],
    large: competent,
  });
  const agent = await startAgent({ port: 0, secrets: [AGENT_SECRET], upstreams: [upstream.url], log() {} });
  onTestFinished(() => agent.stop());
  return startGateway({
    providers: { mac: { type: "agent", base_url: `${agent.url}/v1` } },
    tiers: { fast: { provider: "mac", model: "small" }, standard: { provider: "mac", model: "large" } },
    reliability: { retry: { initial_delay_seconds: 0.01 } },
  });
}

test.each([false, true])("the openai client's runTools never sees a broken turn (stream: %s)", async (stream) => {
  const { openai } = await startHome();
  const read = [];
  const parameters = { type: "object", properties: { path: { type: "string" } }, required: ["path"] };
  const run = ({ path }) => `contents of file ${read.push(path)}`;
  const runner = openai.chat.completions.runTools({
    model: "gpt-4o",
    stream,
    messages: [user("Read a.txt and b.txt.")],
    tools: [{ type: "function", function: { name: "read", parameters, parse: JSON.parse, function: run } }],
  });
  expect(await runner.finalContent()).toBe("Both files are read.");
  expect(read).toEqual(["a.txt", "b.txt"]);
  expect(JSON.stringify(runner.messages)).not.toMatch(/<tool_call>|reed/);
});

test.each([generateText, streamText])("the Vercel AI SDK never sees a broken turn (%o)", async (ask) => {
  const gateway = await startHome();
  const provider = createOpenAICompatible({ name: "home", baseURL: `${gateway.url}/v1`, apiKey: API_KEY });
  const read = [];
  const result = await ask({
    model: provider("auto"),
    prompt: "Read a.txt and b.txt.",
    maxRetries: 0,
    stopWhen: stepCountIs(5),
    tools: { read: tool({ inputSchema: z.object({ path: z.string() }), execute: ({ path }) => read.push(path) }) },
  });
  expect(await result.text).toBe("Both files are read.");
  expect(read).toEqual(["a.txt", "b.txt"]);
});
