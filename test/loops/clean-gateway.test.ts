import Anthropic from "@anthropic-ai/sdk";
import { expect, test } from "vitest";
import { API_KEY, startGateway, tiersOn, user } from "../support/gateway.ts";
import { chunk, DONE, say, sse, startUpstream, toolCall } from "../support/upstream.ts";

test("thinking in the text is reasoning on all three APIs, whole and streamed", async () => {
  const upstream = await startUpstream({ small: say("<think>\nAdd.\n</think>\n\nFour.<|im_end|>", { size: 3 }) });
  const { url, openai, chat } = await startGateway(tiersOn(upstream));
  const anthropic = new Anthropic({ baseURL: url, apiKey: API_KEY, maxRetries: 0 });
  const messages = [user("Two and two?")];

  expect((await chat({ messages })).body.choices[0].message).toMatchObject({ content: "Four.", reasoning: "Add." });
  const { events } = await chat({ messages, stream: true });
  const joined = (field) => events.map(({ choices }) => choices[0]?.delta[field] ?? "").join("");
  expect([joined("content"), joined("reasoning")]).toEqual(["Four.", "Add."]);

  const ask = { model: "auto", messages, max_tokens: 2000, thinking: { type: "enabled", budget_tokens: 1024 } };
  for (const { content } of [
    await anthropic.messages.create(ask),
    await anthropic.messages.stream(ask).finalMessage(),
  ]) {
    expect(content).toMatchObject([{ thinking: "Add." }, { text: "Four." }]);
  }

  const input = { model: "auto", input: "Two and two?", reasoning: { summary: "auto" } };
  for (const { output } of [
    await openai.responses.create(input),
    await openai.responses.stream(input).finalResponse(),
  ]) {
    expect(output).toMatchObject([{ type: "reasoning" }, { content: [{ text: "Four." }] }]);
    expect(JSON.stringify(output[0])).toContain("Add.");
  }

  upstream.script.small = say("Add.\n</think>\n\nFour.", { size: 3 });
  expect((await anthropic.messages.create(ask)).content).toMatchObject([{ thinking: "Add." }, { text: "Four." }]);
  const learned = await anthropic.messages.stream(ask).finalMessage();
  expect(learned.content).toMatchObject([{ thinking: "Add." }, { text: "Four." }]);
});

test("a model that runs past its end token is stopped there, and an aborted reply is not delivered", async () => {
  const ranOn = [
    chunk({ content: "Shall I push?<|im_end|>\n<|im_start|>user\nYes.<|im_end|>\n<|im_start|>assistant\n" }),
    chunk({ tool_calls: [{ index: 0, ...toolCall("push", {}) }] }),
  ];
  const upstream = await startUpstream({ small: sse(ranOn, { end: false }), large: say("Whole.") });
  const { chat } = await startGateway(tiersOn(upstream, undefined, { reliability: { retry: { max_retries: 0 } } }));
  const tools = [{ type: "function", function: { name: "push", parameters: { type: "object" } } }];

  const [choice] = (await chat({ tools })).body.choices;
  expect([choice.message.content, choice.message.tool_calls, choice.finish_reason]).toEqual([
    "Shall I push?",
    undefined,
    "stop",
  ]);
  await expect.poll(() => upstream.calls[0].hungUp, { timeout: 20_000 }).toBe(true);

  upstream.script.small = sse([chunk({ content: "Half of" }), chunk({}, "abort"), DONE]);
  expect((await chat({ messages: [user("Go on.")] })).body.choices[0].message.content).toBe("Whole.");
});
