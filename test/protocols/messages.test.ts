import { expect, test } from "vitest";
import { eventually } from "../operate/support.ts";
import { callTool, chunk, fail, reply, say, sse, toolCall } from "../support/upstream.ts";
import { anthropicOn } from "./support/conversation.ts";
import { PATH, READ, sharedStage } from "./support/stage.ts";

const stage = sharedStage(
  { fast: "small", claude: ["anthropic/claude-sonnet-4.6", "routed"] },
  { reliability: { escalation: { chain: ["fast"] } } },
);

const TOOL = { name: "read", description: "Reads a file.", input_schema: PATH };
const MARK = { cache_control: { type: "ephemeral" } };
const IMAGE = { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } };
const IMAGE_URL = { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } };

const text = (words, rest) => ({ type: "text", text: words, ...rest });
const user = (...content) => ({ role: "user", content });
const used = (id, input = { path: "a" }, name = "read") => ({
  role: "assistant",
  content: [{ type: "tool_use", id, name, input }],
});
const result = (id, content, rest) => ({ type: "tool_result", tool_use_id: id, content, ...rest });

test("a request becomes chat completions, with cache marks only for a model that honours them", async () => {
  const request = {
    system: [text("x-anthropic-billing-header: cc_version=2; cch=1f;"), text("Be brief.", MARK)],
    messages: [user(text("Look."), IMAGE), used("t1"), user(result("t1", [text("A shot"), IMAGE], MARK))],
    tools: [{ ...TOOL, ...MARK }],
    tool_choice: { type: "auto", disable_parallel_tool_use: true },
    stop_sequences: ["END"],
    temperature: 0.2,
    top_k: 5,
    metadata: { user_id: "someone" },
  };
  await stage.messages(request);
  expect(stage.sent()).toEqual({
    model: "small",
    messages: [
      { role: "system", content: "Be brief." },
      user(text("Look."), IMAGE_URL),
      { role: "assistant", content: null, tool_calls: [toolCall("read", { path: "a" }, "t1")] },
      { role: "tool", tool_call_id: "t1", content: "A shot" },
      user(text("From tool call t1:"), IMAGE_URL),
    ],
    tools: [READ],
    tool_choice: "auto",
    parallel_tool_calls: false,
    stop: ["END"],
    temperature: 0.2,
    top_k: 5,
    max_tokens: 100,
    stream: true,
    stream_options: { include_usage: true },
  });

  await stage.messages({ ...request, model: "claude" });
  const { messages, tools } = stage.sent();
  expect([messages[0].content, messages[3].content, tools]).toEqual([
    [text("Be brief.", MARK)],
    [text("A shot"), { ...IMAGE_URL, ...MARK }],
    [{ ...READ, ...MARK }],
  ]);

  stage.play({ fast: callTool("read", { path: "a" }) });
  for (const [tool_choice, wanted] of [
    [{ type: "any" }, "required"],
    [
      { type: "tool", name: "read" },
      { type: "function", function: { name: "read" } },
    ],
  ]) {
    await stage.messages({ tools: [TOOL], tool_choice });
    expect(stage.sent().tool_choice).toEqual(wanted);
  }
});

test("a deferred tool is offered once it is found, and a hosted one is dropped with a warning", async () => {
  const deferred = ["found", "added", "waiting"].map((name) => ({ ...TOOL, name, defer_loading: true }));
  const offered = async (tools, ...later) => {
    await stage.messages({ tools, messages: [user(text("Go.")), ...later] });
    return stage.sent().tools.map((tool) => tool.function.name);
  };
  const change = (type, name) => ({ role: "system", content: [{ type, tool: { type: "tool_reference", name } }] });
  const search = [used("t1"), user(result("t1", [{ type: "tool_reference", tool_name: "found" }]))];
  const tools = [TOOL, ...deferred];
  expect(await offered(tools)).toEqual(["read"]);
  expect(await offered(tools, ...search, change("tool_addition", "added"))).toEqual(["read", "found", "added"]);
  expect(await offered(tools, ...search, change("tool_removal", "read"))).toEqual(["found"]);
  expect(await offered([{ type: "tool_search_tool_regex_20251119", name: "search" }, ...tools])).toHaveLength(4);
  await eventually(() => stage.events("type=warning")).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining("tool_search_tool") }),
  );
});

test("an answer has its blocks, stop reason and usage, the same whole and streamed", async () => {
  const { messages } = anthropicOn(stage);
  const usage = { prompt_tokens: 100, completion_tokens: 7, prompt_tokens_details: { cached_tokens: 60 } };
  const full = reply(
    { reasoning: "Hm.", content: "So.", tool_calls: [toolCall("read", { path: "a" }, "c1")] },
    { usage },
  );
  const stopped = { choices: [{ index: 0, delta: { content: "A" }, finish_reason: "stop", stop_reason: "END" }] };
  const thought = { type: "thinking", thinking: "Hm.", signature: expect.stringMatching(/./) };
  const counts = { input_tokens: 40, cache_read_input_tokens: 60, output_tokens: 7 };
  const cases = [
    [full, { stop_reason: "tool_use", content: [thought, text("So."), used("c1").content[0]], usage: counts }],
    [say("Hi"), { stop_reason: "end_turn", content: [text("Hi")], model: "small", role: "assistant" }],
    [say("Cut", { finish: "length" }), { stop_reason: "max_tokens" }],
    [reply({ refusal: "No." }), { stop_reason: "refusal", content: [text("No.")] }],
    [sse([stopped]), { stop_reason: "stop_sequence", stop_sequence: "END" }],
  ];
  const request = { model: "auto", max_tokens: 99, messages: [user(text("Go."))], stop_sequences: ["END"] };
  const thinking = { ...request, tools: [TOOL], thinking: { type: "adaptive" } };
  for (const [answer, wanted] of cases) {
    stage.play({ fast: answer });
    expect(await messages.create(thinking)).toMatchObject(wanted);
    expect(await messages.stream(thinking).finalMessage()).toMatchObject(wanted);
  }

  stage.play({ fast: reply({ reasoning: "Hm.", content: "Hi" }) });
  expect((await messages.create(request)).content).toEqual([text("Hi")]);

  stage.play({ fast: full });
  const streamed = await stage.messages({ ...thinking, stream: true });
  const block = (...deltas) => ["content_block_start", ...deltas, "content_block_stop"];
  expect(streamed.events.map(({ type, delta }) => delta?.type ?? type)).toEqual([
    ...["message_start", "ping"],
    ...block("thinking_delta", "signature_delta"),
    ...block("text_delta"),
    ...block("input_json_delta"),
    ...["message_delta", "message_stop"],
  ]);
  expect(streamed.text.match(/(?<=^event: ).*/gm)).toEqual(streamed.events.map(({ type }) => type));
});

test("errors have Anthropic's shape, wherever they arise", async () => {
  const seen = async (answer, body, options) => {
    stage.play({ fast: answer });
    const { status, body: whole, events } = await stage.messages(body, options);
    const { type, error } = whole ?? events.at(-1);
    return [status, type, error.type, error.code, error.message];
  };
  const error = (status, type, code, words = "") => [status, "error", type, code, expect.stringContaining(words)];
  const invalid = "invalid_request_error";
  expect(await seen(say("Hi"), {}, { key: "x" })).toEqual(error(401, "authentication_error", "invalid_api_key"));
  expect(await seen(say("Hi"), { messages: [user(text(5))] })).toEqual(
    error(400, invalid, invalid, "messages[0].content[0].text"),
  );
  expect(await seen(fail(500))).toEqual(error(503, "api_error", "no_tier_available"));
  expect(await seen(callTool("read", {}), { tools: [TOOL] })).toEqual(error(422, invalid, "tool_validation_failure"));
  expect(await seen(fail(400, "This model's maximum context length is 8192 tokens"))).toEqual(
    error(400, invalid, "context_length_exceeded", "prompt is too long"),
  );
  expect((await seen(sse([chunk({ content: "Half" })]), { stream: true })).slice(0, 3)).toEqual([
    200,
    "error",
    "api_error",
  ]);
});

test("the loop guard takes is_error for a failure, whatever the result says", async () => {
  const attempt = (is_error) => {
    const tries = ["notes", "todo", "readme", "plan", "draft"].flatMap((path) => [
      used(path, { path }),
      user(result(path, "Not today.", { is_error }), text("<system-reminder>Keep going.</system-reminder>")),
    ]);
    stage.play({ fast: callTool("read", { path: "journal" }) });
    const headers = { "x-session-id": String(is_error) };
    return stage.messages({ tools: [TOOL], messages: [user(text("Go.")), ...tries] }, { headers });
  };
  const noticed = ({ header, body }) => Boolean(header("loop-warning")) || body.error?.code === "loop_detected";
  expect([noticed(await attempt(false)), noticed(await attempt(true))]).toEqual([false, true]);
  expect(JSON.stringify(stage.upstream.calls)).not.toContain("is_error");
});

test("count_tokens estimates the whole prompt and calls no model", async () => {
  const count = async (rest) => {
    const request = { model: "auto", messages: [user(text("word ".repeat(300)))], ...rest };
    return (await anthropicOn(stage).messages.countTokens(request)).input_tokens;
  };
  const bare = await count();
  expect(bare).toBeGreaterThan(250);
  expect(bare).toBeLessThan(500);
  expect(await count({ system: "Be brief." })).toBeGreaterThan(bare);
  expect(await count({ tools: [TOOL] })).toBeGreaterThan(bare);
  expect(stage.upstream.calls).toEqual([]);
});
