// For each API, one valid request that uses everything the parser reads.
import { toolCall } from "../../support/upstream.ts";
import { PATH, READ } from "./stage.ts";

const URL = "data:image/png;base64,AAAA";
const common = { model: "auto", stream: false, temperature: 1, top_p: 1 };
const text = (type = "text") => ({ type, text: "Words" });
const mark = { cache_control: { type: "ephemeral" } };
const tool = { type: "function", ...READ.function, strict: true };
const definition = { name: "read", description: "Reads.", input_schema: PATH };

const UNION = {
  oneOf: [
    { $ref: "#/$defs/A" },
    { allOf: [PATH], properties: { kind: { const: "b", pattern: "b", description: "B." } }, required: ["kind"] },
  ],
  $defs: { A: { type: "object", properties: { list: { type: "array", prefixItems: [PATH], maxItems: 2 } } } },
};

export const FULL_REQUESTS = {
  "/v1/chat/completions": {
    ...common,
    messages: [
      { role: "developer", content: [{ ...text(), ...mark }] },
      {
        role: "user",
        name: "u",
        content: [text(), { type: "image_url", image_url: { url: URL } }, { type: "file", file: { file_data: URL } }],
      },
      {
        role: "assistant",
        content: "So.",
        reasoning: "Hm.",
        reasoning_details: [{ type: "reasoning.text", format: "anthropic-claude-v1", signature: "s" }],
        tool_calls: [
          toolCall("read", { path: "a" }, "c1"),
          { id: "c2", type: "custom", custom: { name: "x", input: "" } },
        ],
      },
      { role: "tool", tool_call_id: "c1", is_error: true, content: [text()] },
      { role: "assistant", function_call: { name: "read", arguments: "{}" } },
      { role: "function", name: "read", content: "Result" },
    ],
    tools: [
      READ,
      { type: "custom", custom: { name: "x" } },
      { type: "function", function: { name: "a.b", parameters: UNION } },
      { type: "web_search" },
    ],
    reasoning: { effort: "low", max_tokens: 9000 },
    chat_template_kwargs: { enable_thinking: true },
    plugins: [{ id: "web" }],
    stop: ["END"],
    tool_choice: { type: "allowed_tools", allowed_tools: { mode: "auto", tools: [READ] } },
    functions: [READ.function],
    function_call: { name: "read" },
    response_format: { type: "json_schema", json_schema: { name: "file", schema: PATH } },
    stream_options: { include_usage: true },
    parallel_tool_calls: true,
    max_completion_tokens: 50,
    max_tokens: 50,
    n: 1,
  },
  "/v1/messages": {
    ...common,
    system: [{ ...text(), ...mark }],
    messages: [
      {
        role: "user",
        content: [
          { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } },
          { type: "document", title: "T", source: { type: "content", content: [text()] } },
          { type: "document", source: { type: "text", data: "Words" } },
          { type: "document", source: { type: "url", url: URL } },
          { type: "search_result", title: "T", content: [text()] },
        ],
      },
      {
        role: "assistant",
        content: [
          { type: "compaction", content: "Earlier" },
          { type: "thinking", thinking: "Hm.", signature: "hg1.a.e30=" },
          { type: "redacted_thinking", data: "x" },
          { type: "tool_use", id: "c1", name: "read", input: { path: "a" } },
        ],
      },
      {
        role: "user",
        content: [
          {
            type: "tool_result",
            tool_use_id: "c1",
            is_error: true,
            content: [{ type: "tool_reference", tool_name: "read" }],
          },
          text(),
        ],
      },
      {
        role: "system",
        content: [
          { type: "tool_removal", tool: { name: "read" } },
          { type: "tool_addition", tool: { definition } },
        ],
      },
    ],
    tools: [
      { ...definition, ...mark, defer_loading: true },
      { type: "web_search_20250305", name: "web_search" },
    ],
    tool_choice: { type: "auto", name: "read", disable_parallel_tool_use: true },
    thinking: { type: "enabled", budget_tokens: 2048, display: "summarized" },
    output_config: { effort: "high", format: { type: "json_schema", schema: PATH } },
    metadata: { user_id: '{"session_id":"s"}' },
    thread: { type: "create" },
    stop_sequences: ["END"],
    max_tokens: 50,
  },
  "/v1/responses": {
    ...common,
    instructions: "Be brief.",
    input: [
      { role: "developer", content: "Words" },
      {
        type: "message",
        role: "user",
        content: [
          text("input_text"),
          { type: "input_image", image_url: URL, detail: "low" },
          { type: "input_file", filename: "f", file_data: URL },
        ],
      },
      { type: "reasoning", id: "rs", summary: [text("summary_text")], encrypted_content: "hg1.a.e30=" },
      { type: "message", role: "assistant", content: [{ type: "refusal", refusal: "No." }] },
      { type: "function_call", call_id: "c1", name: "read", namespace: "files", arguments: "{}" },
      { type: "custom_tool_call", call_id: "c2", name: "patch", input: "x" },
      { type: "local_shell_call", id: "c3", action: { command: ["ls"] } },
      { type: "apply_patch_call", call_id: "c4", operation: { type: "delete_file", path: "a" } },
      { type: "tool_search_call", call_id: "c5", execution: "client", arguments: {} },
      { type: "function_call_output", call_id: "c1", output: [text("input_text")] },
      { type: "custom_tool_call_output", call_id: "c2", output: "ok" },
      { type: "shell_call_output", call_id: "c3", status: "failed", output: [{ stdout: "" }] },
      { type: "tool_search_output", call_id: "c5", tools: [{ type: "namespace", name: "files", tools: [tool] }] },
      { type: "additional_tools", tools: [tool] },
      { type: "agent_message", content: "Words" },
    ],
    tools: [
      tool,
      { type: "custom", name: "patch", description: "Patches.", format: { type: "grammar", definition: "start: x" } },
      { type: "shell", environment: { type: "local" } },
      { type: "tool_search", execution: "client", description: "Finds.", parameters: PATH },
      { type: "web_search" },
    ],
    tool_choice: { type: "allowed_tools", mode: "auto", tools: [{ type: "function", name: "read" }] },
    text: { format: { type: "json_schema", name: "file", schema: PATH } },
    reasoning: { effort: "low" },
    prompt_cache_key: "s",
    parallel_tool_calls: true,
    max_output_tokens: 50,
  },
};
