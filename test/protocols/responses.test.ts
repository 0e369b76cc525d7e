import { expect, test } from "vitest";
import { eventually } from "../operate/support.ts";
import { callTool, chunk, reply, say, sse, toolCall } from "../support/upstream.ts";
import { openAiOn } from "./support/conversation.ts";
import { PATH, READ, sharedStage } from "./support/stage.ts";

const stage = sharedStage();

const TOOL = { type: "function", ...READ.function };
const PATCH = "*** Begin Patch\n*** Add File: b.txt\n+beta\n*** End Patch\n";
const GO = { role: "user", content: "Go." };

test("items become chat completions, with one message for each answer", async () => {
  const url = "data:image/png;base64,AAAA";
  const call = (call_id) => ({ type: "function_call", call_id, name: "read", arguments: '{"path":"a"}' });
  stage.play({ fast: say('{"path":"a"}') });
  await stage.responses({
    instructions: "Be brief.",
    input: [
      { role: "developer", content: [{ type: "input_text", text: "No network." }] },
      { type: "message", role: "user", content: [{ type: "input_image", image_url: url, detail: "auto" }] },
      { type: "reasoning", id: "rs_1", summary: [] },
      { type: "message", role: "assistant", content: [{ type: "output_text", text: "Reading." }] },
      call("c1"),
      call("c2"),
      { type: "function_call_output", call_id: "c2", output: [{ type: "input_text", text: "two" }] },
      { type: "function_call_output", call_id: "c1", output: "one" },
    ],
    tools: [TOOL],
    text: { format: { type: "json_schema", name: "file", strict: true, schema: PATH } },
    max_output_tokens: 50,
    store: false,
    include: ["reasoning.encrypted_content"],
    seed: 7,
  });
  expect(stage.sent()).toEqual({
    model: "small",
    messages: [
      { role: "system", content: "Be brief.\n\nNo network." },
      { role: "user", content: [{ type: "image_url", image_url: { url } }] },
      {
        role: "assistant",
        content: "Reading.",
        tool_calls: ["c1", "c2"].map((id) => toolCall("read", { path: "a" }, id)),
      },
      { role: "tool", tool_call_id: "c1", content: "one" },
      { role: "tool", tool_call_id: "c2", content: "two" },
    ],
    tools: [READ],
    response_format: { type: "json_schema", json_schema: { name: "file", strict: true, schema: PATH } },
    max_tokens: 50,
    seed: 7,
    stream: true,
    stream_options: { include_usage: true },
  });
});

/** A tool, the function and arguments that the model knows it by, and the item that the client gets. */
const KINDS = [
  [
    { type: "custom", name: "apply_patch", format: { type: "grammar", syntax: "lark", definition: "start: patch" } },
    ["apply_patch", { input: PATCH }],
    { type: "custom_tool_call", name: "apply_patch", input: PATCH },
  ],
  [
    { type: "namespace", name: "files", description: "Files.", tools: [TOOL] },
    ["files__read", { path: "a" }],
    { type: "function_call", name: "read", namespace: "files" },
  ],
  [{ type: "local_shell" }, ["local_shell", { command: ["ls"] }], { action: { type: "exec", command: ["ls"] } }],
  [{ type: "shell" }, ["shell", { commands: ["ls"] }], { type: "shell_call", action: { commands: ["ls"] } }],
  [
    { type: "apply_patch" },
    ["apply_patch", { type: "create_file", path: "b", diff: "+beta" }],
    { type: "apply_patch_call", operation: { type: "create_file", path: "b", diff: "+beta" } },
  ],
];

test("each kind of tool that the client runs is a function to the model, there and back", async () => {
  const { responses } = openAiOn(stage);
  for (const [tool, [name, args], wanted] of KINDS) {
    for (const ask of [(body) => responses.create(body), (body) => responses.stream(body).finalResponse()]) {
      stage.play({ fast: [callTool(name, {}), callTool(name, args), say("Done.")] });
      const { output } = await ask({ model: "auto", tools: [tool], input: [GO] });
      expect(output).toMatchObject([wanted]);
      const [{ type, call_id }] = output;
      const input = [GO, ...output, { type: `${type}_output`, call_id, output: "ok" }];
      expect((await ask({ model: "auto", tools: [tool], input })).output_text).toBe("Done.");
      expect(stage.sent().messages.slice(1)).toEqual([
        { role: "assistant", content: null, tool_calls: [toolCall(name, args, call_id)] },
        { role: "tool", tool_call_id: call_id, content: "ok" },
      ]);
      expect(JSON.stringify(stage.sent().tools)).toContain(tool.format?.definition ?? name);
    }
  }
});

test("a stream has the full sequence of events, numbered, and ends with the whole response", async () => {
  const usage = { prompt_tokens: 9, completion_tokens: 7, completion_tokens_details: { reasoning_tokens: 2 } };
  stage.play({
    fast: reply({ reasoning: "Hm.", content: "So.", tool_calls: [toolCall("read", { path: "a" })] }, { usage }),
  });
  const { events, text } = await stage.responses({ stream: true, tools: [TOOL] });
  const item = (...inner) => ["output_item.added", ...inner, "output_item.done"];
  const prose = (part, words) => item(`${part}.added`, `${words}.delta`, `${words}.done`, `${part}.done`);
  expect(events.map(({ type }) => type.replace("response.", ""))).toEqual([
    ...["created", "in_progress"],
    ...prose("reasoning_summary_part", "reasoning_summary_text"),
    ...prose("content_part", "output_text"),
    ...item("function_call_arguments.delta", "function_call_arguments.done"),
    "completed",
  ]);
  expect(text.match(/(?<=^event: ).*/gm)).toEqual(events.map(({ type }) => type));
  expect(events.map((event) => event.sequence_number)).toEqual([...events.keys()]);
  const { response } = events.at(-1);
  expect(response).toMatchObject({
    id: events[0].response.id,
    status: "completed",
    output: events.filter(({ type }) => type === "response.output_item.done").map((event) => event.item),
    usage: { input_tokens: 9, output_tokens: 7, total_tokens: 16, output_tokens_details: { reasoning_tokens: 2 } },
  });
  for (const { item_id, output_index } of events.filter((event) => event.item_id))
    expect(response.output[output_index].id).toBe(item_id);

  stage.play({ fast: say("Cut", { finish: "length" }) });
  expect((await stage.responses({ stream: true })).events.at(-1)).toMatchObject({
    type: "response.incomplete",
    response: { incomplete_details: { reason: "max_output_tokens" }, output: [{ status: "incomplete" }] },
  });
  expect((await stage.responses()).body).toMatchObject({ status: "incomplete", output: [{ status: "incomplete" }] });

  stage.play({ fast: sse([chunk({ content: "Half" })]) });
  expect((await stage.responses({ stream: true })).events.slice(-2)).toMatchObject([
    { type: "error", code: "no_tier_available" },
    { type: "response.failed", response: { error: { code: "server_error" }, output: [{ status: "incomplete" }] } },
  ]);
});

test("what needs stored state gets a clear 400, and a hosted tool only a warning", async () => {
  for (const [body, param, advice] of [
    [{ previous_response_id: "resp_1" }, "previous_response_id", "whole conversation"],
    [{ conversation: "conv_1" }, "conversation", "whole conversation"],
    [{ background: true }, "background", "stream"],
    [{ input: [{ type: "item_reference", id: "msg_1" }] }, "input", "store: false"],
    [{ input: [{ role: "user", content: [{ type: "input_file", file_id: "f" }] }] }, "input", "file_data"],
    [{ tools: [TOOL], tool_choice: { type: "function", name: "other" } }, "tool_choice", "not in `tools`"],
    [{ tools: [{ type: "web_search" }], tool_choice: { type: "web_search" } }, "tool_choice", "hosted tool"],
  ]) {
    const { status, body: answer } = await stage.responses(body);
    expect([status, answer.error]).toMatchObject([400, { param, message: expect.stringContaining(advice) }]);
  }
  expect(stage.upstream.calls).toEqual([]);

  const hosted = { previous_response_id: null, tools: [{ type: "web_search" }] };
  expect((await stage.responses(hosted)).body.status).toBe("completed");
  expect(Object.keys(stage.sent()).filter((field) => field.includes("tool"))).toEqual([]);
  await eventually(() => stage.events("type=warning")).toMatchObject([
    { message: expect.stringContaining("web_search") },
  ]);
});
