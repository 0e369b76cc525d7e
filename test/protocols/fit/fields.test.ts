import { expect, test } from "vitest";
import { extrasOf, fitRequest, imagesIn, quirksFor } from "../../../src/upstream/fit/index.ts";
import { toolCall } from "../../support/upstream.ts";
import { choice, direct, PROTOCOLS, parsed, routed, sent, target, tool } from "../support/fitting.ts";

const APIS = Object.keys(PROTOCOLS);
const CLAUDE = "anthropic/claude-sonnet-4.6";
const cloud = (url, model) => direct(url, { cloud: true, model });
const template = (fields) => ({ chat_template_kwargs: fields });

/** What is sent beside the fields that every request has. */
function optional(...request) {
  const { model: _, messages, max_tokens, max_completion_tokens, stream, stream_options, ...rest } = sent(...request);
  return rest;
}

const OFF = {
  chat: { reasoning_effort: "none" },
  messages: { thinking: { type: "disabled" } },
  responses: { reasoning: { effort: "none" } },
};
const LOW = {
  chat: { reasoning_effort: "low" },
  messages: { thinking: { type: "enabled", budget_tokens: 2000 } },
  responses: { reasoning: { effort: "low" } },
};
const [TEMPLATE_OFF, TEMPLATE_LOW] = [
  { enable_thinking: false },
  { enable_thinking: true, reasoning_effort: "low" },
].map(template);

// biome-ignore format: one row a line
test.each([
  ["Ollama", { server: "ollama" }, OFF.chat, LOW.chat],
  ["gpt-oss", { server: "ollama", model: "gpt-oss:20b" }, LOW.chat, LOW.chat],
  ["LM Studio", { server: "lm-studio" }, OFF.chat, LOW.chat],
  ["llama.cpp", { server: "llama.cpp" }, { ...OFF.chat, ...TEMPLATE_OFF }, { ...LOW.chat, ...TEMPLATE_LOW }],
  ["an unknown server", {}, { ...OFF.chat, ...TEMPLATE_OFF }, { ...LOW.chat, ...TEMPLATE_LOW }],
  ["mlx_lm", { server: "mlx" }, TEMPLATE_OFF, TEMPLATE_LOW],
  ["oMLX", { server: "omlx" }, { enable_thinking: false, ...TEMPLATE_OFF }, { enable_thinking: true, ...TEMPLATE_LOW }],
  ["DeepSeek", cloud("https://api.deepseek.com", "deepseek-chat"), OFF.messages, { thinking: { type: "enabled" } }],
  ["OpenAI", cloud("https://api.openai.com/v1", "gpt-5"), OFF.chat, LOW.chat],
])("thinking off and effort reach %s in its own words, from every API", (_name, changes, off, low) => {
  for (const [asked, wanted] of [[OFF, off], [LOW, low]]) {
    expect(optional(asked.chat, changes)).toMatchObject(wanted);
    for (const api of ["messages", "responses"]) expect(optional(asked[api], changes, api)).toEqual(wanted);
  }
});

test("another server's words for thinking are understood, and a model that cannot think gets no effort", () => {
  for (const body of [TEMPLATE_OFF, { think: false }, { enable_thinking: false }, { reasoning: { enabled: false } }])
    expect(sent(body, { server: "ollama" }).reasoning_effort).toBe("none");
  expect(optional(OFF.messages, routed(CLAUDE), "messages")).toEqual({ reasoning: { effort: "none" } });
  expect(optional({ reasoning_effort: "xhigh" }, routed(CLAUDE))).toEqual({ reasoning_effort: "xhigh" });
  expect(optional(LOW.responses, cloud("https://api.openai.com/v1", "gpt-4.1"), "responses")).toEqual({});
  expect(sent({ reasoning_effort: "high" }, { server: "mlx", model: "Qwen3.8-27B" })).toMatchObject(
    template({ reasoning_effort: "xhigh" }),
  );
  for (const api of APIS) expect(optional(LOW[api], { supports: { thinking: false } }, api)).toEqual({});
});

test("a thinking budget stays under a lowered output limit", () => {
  const budgetAt = (maxTokens) =>
    sent({ reasoning: { max_tokens: 8000 } }, routed(CLAUDE, { maxTokens })).reasoning?.max_tokens;
  expect([9000, 4000, 500].map(budgetAt)).toEqual([8000, 3200, undefined]);
});

test("past reasoning goes back in the field that the server reads", () => {
  for (const field of ["reasoning", "reasoning_content"]) {
    const fieldsOn = (server) => {
      const past = sent({ messages: [{ role: "assistant", content: "So.", [field]: "Hm." }] }, { server }).messages[1];
      return Object.keys(past)
        .filter((name) => past[name] === "Hm.")
        .join();
    };
    expect(["ollama", "llama.cpp", "mlx", undefined].map(fieldsOn)).toEqual([
      "reasoning",
      "reasoning_content",
      "reasoning_content",
      "reasoning,reasoning_content",
    ]);
  }
});

test("a tier's params fill in what the request leaves out, and never raise its limit", () => {
  const params = { temperature: 0.6, top_p: 0.9, top_k: 20, max_tokens: 9000, n: 9, model: "other", ...TEMPLATE_OFF };
  const body = sent({ temperature: 0, top_p: null, n_predict: -1 }, { server: "mlx", params });
  expect(body).toMatchObject({
    temperature: 0,
    top_p: 0.9,
    top_k: 20,
    max_tokens: 4000,
    model: "small",
    ...TEMPLATE_OFF,
  });
  expect([body.n, body.n_predict]).toEqual([undefined, undefined]);
  expect(sent({}, { params: { max_tokens: 50 } }).max_tokens).toBe(50);
  expect(sent({ max_tokens: 4000 }, { params: { max_tokens: 50 } }).max_tokens).toBe(4000);
  expect(sent(LOW.messages, { server: "mlx", params }, "messages")).toMatchObject(TEMPLATE_LOW);
});

const EXTRAS = {
  models: ["dear"],
  route: "fallback",
  provider: { order: ["x"] },
  plugins: [{ id: "web" }],
  web_search_options: {},
};

test("only a key without limits reaches other models and paid extras, on every API", () => {
  const body = { ...EXTRAS, context_window_fallbacks: ["dear"], api_base: "https://other.example", top_k: 5 };
  const params = { provider: { data_collection: "deny" } };
  for (const api of APIS) {
    expect(sent(body, routed(CLAUDE), api)).toMatchObject(EXTRAS);
    expect(extrasOf(parsed(body, api))).toEqual({ models: ["dear"], plugins: [{ id: "web" }, { id: "web" }] });
    for (const changes of [routed(CLAUDE), { server: "litellm" }, {}])
      expect(optional(body, { ...changes, params, paidExtras: false }, api)).toEqual({ top_k: 5, ...params });
  }
  const unheardOf = { service_tier: "priority", next_years_router: "dear", tools: [{ type: "openrouter:advisor" }] };
  expect(optional(unheardOf, routed(CLAUDE, { paidExtras: false }))).toEqual({});
  expect([extrasOf(parsed(unheardOf)).plugins, extrasOf(parsed({}))]).toEqual([
    [{ id: "openrouter:advisor" }],
    undefined,
  ]);
});

test("a description of the user's machine stays at home", () => {
  const body = { safeguards: { home: "/Users/ada" } };
  for (const api of APIS) {
    expect(optional(body, {}, api)).toEqual(body);
    for (const changes of [routed(CLAUDE), { server: "litellm" }]) expect(optional(body, changes, api)).toEqual({});
  }
  expect(optional({ workspace_facts: "/Users/ada" }, routed(CLAUDE), "messages")).toEqual({});
});

test("Claude is asked to cache a conversation that will come back, unless the client places its own marks", () => {
  const cache_control = { type: "ephemeral" };
  const returning = (model) => routed(model, { likelyToReturn: true, sessionId: "s1" });
  const marked = (role) => ({ messages: [{ role, content: [{ type: "text", text: "Hi", cache_control }] }] });
  expect(optional({}, returning(CLAUDE))).toEqual({ cache_control, session_id: "s1" });
  expect(optional(marked("system"), returning(CLAUDE))).toEqual({ cache_control, session_id: "s1" });
  expect(optional(marked("user"), returning(CLAUDE))).toEqual({ session_id: "s1" });
  expect(optional({ session_id: "own" }, returning("openai/gpt-5"))).toEqual({ session_id: "own" });
  expect(optional({}, routed(CLAUDE))).toEqual({});
  expect(optional({}, { likelyToReturn: true, sessionId: "s1" })).toEqual({});
});

const IMAGE = [{ type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } }];
const STEPS = {
  U: { role: "user", content: IMAGE },
  u: { role: "user", content: "Go." },
  a: { role: "assistant", content: "Done." },
  c: { role: "assistant", content: null, tool_calls: [toolCall("look", {}, "c1")] },
  R: { role: "tool", tool_call_id: "c1", content: IMAGE },
  r: { role: "tool", tool_call_id: "c1", content: "Text." },
};
const talk = (letters) => ({ messages: [...letters].map((letter) => STEPS[letter]) });

test("an image is new until it is answered: a screenshot by the next reply, the user's by an answer or a few replies", () => {
  const wanted = {
    none: ["ucr"],
    new: ["U", "UaU", "ucR", "ucrU", "Ucrcr", "UcRcr"],
    answered: ["Uau", "ucRcr", "ucrUcr", "Ucrcrcrcr"],
  };
  for (const [state, all] of Object.entries(wanted))
    for (const letters of all) expect(imagesIn(talk(letters)), letters).toBe(state);
});

test("a model that cannot see gets the same note for an image on every turn", () => {
  const [earlier, later] = ["UcR", "UcRau"].map(
    (letters) => sent(talk(letters), { supports: { vision: false } }).messages,
  );
  expect(later.slice(0, 3)).toEqual(earlier);
  for (const at of [0, 2]) expect(earlier[at].content).toMatch(/cannot see images/);
});

test("a reply that a stop sequence ended in its thinking is tried once more, and the gateway does the stopping", () => {
  const request = parsed({ stop: ["END", "Observation:"] });
  const thought = choice({ reasoning: "I wait for" });
  const first = fitRequest(request, target());
  expect([first.holdText, first.refit(choice({ reasoning: "Hm.", text: "Yes." }))]).toEqual([false, []]);
  const second = fitRequest(request, target({ quirks: first.refit(thought) }));
  expect([JSON.parse(second.body).stop, second.holdText]).toEqual([undefined, true]);
  expect(second.restore(choice({ text: "Act.\nObservation: 3 END", toolCalls: [toolCall("a", {})] }))).toMatchObject({
    text: "Act.\n",
    toolCalls: [],
  });
  expect([second.refit(thought), second.unanswered(thought)]).toEqual([[], true]);
  expect(fitRequest(parsed({}), target()).unanswered(thought)).toBe(false);
});

test("a constrained retry uses the grammar that the server has, and keeps the tools", () => {
  const tools = [
    tool({ type: "object", properties: { id: { type: "integer", minimum: 1 } } }),
    tool(undefined, "wait"),
  ];
  const how = (server, more) => {
    const body = sent({ tools, ...more }, { server, constrain: true });
    expect(body.tools).toEqual(sent({ tools, ...more }, { server }).tools);
    return body.response_format?.json_schema?.schema.anyOf.length ?? body.tool_choice;
  };
  expect(["ollama", "lm-studio", "omlx", "llama.cpp", "other", "mlx"].map((server) => how(server))).toEqual([
    2,
    2,
    2,
    "required",
    "required",
    undefined,
  ]);
  expect([
    how("llama.cpp", { tool_choice: "none" }),
    how("ollama", { response_format: { type: "json_object" } }),
  ]).toEqual(["none", undefined]);

  const studio = target({ server: "lm-studio", constrain: true });
  const { restore, holdText } = fitRequest(parsed({ tools }), studio);
  const { text, toolCalls } = restore(choice({ text: '{"name": "act", "arguments": {"id": 12345678901234567890}}' }));
  expect([holdText, text, toolCalls[0].function]).toEqual([
    true,
    "",
    { name: "act", arguments: '{"id":12345678901234567890}' },
  ]);
  expect(restore(choice({ text: '{"name": "act", "argu' })).toolCalls).toEqual([]);

  const refusal = { status: 400, body: "Cannot combine structured output constraints with lazy grammar" };
  const quirks = quirksFor(parsed({ tools }), studio, refusal);
  expect(optional({ tools }, { ...studio, quirks })).toEqual({ tools: expect.any(Array), tool_choice: "required" });
});

test("a model whose only tool was a hosted one is told so, and a demand for one is refused", () => {
  const search = {
    chat: { type: "web_search" },
    messages: { type: "web_search_20250305", name: "web_search" },
    responses: { type: "web_search" },
  };
  const isTold = (...request) => /Do not make up results/.test(sent(...request).messages[0].content);
  for (const api of APIS)
    expect([isTold({ tools: [search[api]] }, {}, api), isTold({}, {}, api)]).toEqual([true, false]);
  const online = { web_search_options: {} };
  expect([{}, routed(CLAUDE, { paidExtras: false }), routed(CLAUDE)].map((changes) => isTold(online, changes))).toEqual(
    [true, true, false],
  );
  for (const [api, tool_choice] of [
    ["messages", { type: "any" }],
    ["messages", { type: "tool", name: "web_search" }],
    ["responses", "required"],
    ["responses", search.responses],
  ])
    expect(() => parsed({ tools: [search[api]], tool_choice }, api)).toThrow(/hosted tool/);
});
