import { expect, test } from "vitest";
import { fitRequest, quirksFor } from "../../../src/upstream/fit/index.ts";
import { QUIRKS } from "../../../src/upstream/fit/quirks.ts";
import { toolCall } from "../../support/upstream.ts";
import { choice, direct, parsed, routed, sent, target, tool } from "../support/fitting.ts";

const S = { type: "string" };
const object = (properties, rest) => ({ type: "object", properties, ...rest });
const offers = (properties, rest) => ({ tools: [tool(object(properties, rest))] });
const user = (content) => ({ role: "user", content });
const said = (content, rest) => ({ role: "assistant", content, ...rest });
const calls = (ids, rest) => [
  said(null, { tool_calls: ids.map((id) => toolCall("act", {}, id)), ...rest }),
  ...ids.map((id) => ({ role: "tool", tool_call_id: id, content: "Done." })),
];
const after = (...messages) => ({ messages: [user("Go."), ...messages] });
const has = (pattern) => (body) => pattern.test(JSON.stringify(body));
const roles = ({ messages }) => messages.map(({ role }) => role).join();
const on = (server, model = "small") => ({ server, model });

const LONG = `mcp__${"warehouse.".repeat(7)}list`;
const NAMED = { ...offers({}), tool_choice: { type: "function", function: { name: "act" } } };
const PDF = { type: "file", file: { file_data: "data:application/pdf;base64,AAAA" } };
const CLAUDE = routed("anthropic/claude-sonnet-4.6");
const UNKNOWN = direct("https://models.example/v1", { cloud: true, supports: { thinking: true } });

/** By quirk: a request, the fault that a server finds in it, that server's words, and who is known to mind. */
// biome-ignore format: one row a line
const CASES = {
  "short-tool-names": [{ tools: [tool(object({}), LONG)] }, has(/warehouse\./), "Invalid 'tools[0].function.name': string too long.", routed("openai/gpt-5")],
  "inline-references": [offers({ a: { $ref: "#/$defs/A" } }, { $defs: { A: S } }), has(/\$ref/), 'Unknown name "$ref"', on("ollama")],
  "no-top-union": [offers({ a: S }, { anyOf: [{ required: ["a"] }] }), has(/anyOf/), "input_schema does not support oneOf, allOf, or anyOf at the top level", CLAUDE],
  "plain-keywords": [offers({ a: { oneOf: [{ const: 1 }, S] } }), has(/oneOf|const/), "'oneOf' is not permitted", on("ollama")],
  "anchored-patterns": [offers({ a: { ...S, pattern: "\\S" } }), has(/"pattern"/), "Pattern must start with '^' and end with '$'", on("llama.cpp")],
  "constraints-in-words": [offers({ a: { ...S, maxLength: 9000 } }), has(/"maxLength"/), "failed to parse grammar", on("ollama")],
  "tool-properties": [{ tools: [tool({ type: "object" })] }, (body) => !has(/properties/)(body), "[0,'function','parameters','properties']: Required", on("lm-studio")],
  "array-items": [offers({ a: { type: "array" } }), (body) => !has(/items/)(body), "properties[a].items: missing field.", routed("google/gemini-3-pro")],
  "tool-descriptions": [{ tools: [tool(object({}), "act", "")] }, has(/"description":""/), "'dict object' has no attribute 'description'", on("mlx", "gpt-oss-20b")],
  "no-answered-files": [{ messages: [user([PDF]), said("Read."), user("Next.")] }, has(/file_data/), "invalid message format", on("ollama")],
  "no-answered-images": [{ messages: [user([{ type: "image_url", image_url: { url: "x" } }]), said("Seen."), user("Next.")] }, has(/image_url/), "unknown variant `image_url`, expected `text`"],
  "no-null-content": [after(...calls(["c1"])), has(/"content":null/), "argument of type 'NoneType' is not iterable", on("llama.cpp", "gpt-oss-20b")],
  "no-channel-markup": [after(said("<|channel|>final<|message|>Hi"), user("More.")), has(/<\|/), "You have passed a message containing <|channel|> tags", on("mlx", "gpt-oss-20b")],
  "no-past-reasoning": [after(...calls(["c1"], { content: "So.", reasoning_content: "Hm." })), has(/Hm/), "property 'reasoning_content' is unsupported"],
  "one-call-per-message": [after(...calls(["c1", "c2"])), has(/}},{"id"/), "This model only supports single tool-calls at once!"],
  "short-call-ids": [after(...calls(["c1"])), has(/"c1"/), "Tool call IDs should be alphanumeric strings with length 9!"],
  "no-system-role": [{ messages: [{ role: "system", content: "Be brief." }, user("Go.")] }, has(/system/), "System role not supported"],
  "alternating-roles": [after(user("Again.")), (body) => roles(body) === "user,user", "Conversation roles must alternate"],
  "tool-turns-in-words": [after(...calls(["c1"])), has(/"tool"/), "Conversation roles must alternate", on("mlx", "gemma-3-12b")],
  "end-with-user": [after(said("Sum up.")), (body) => roles(body).endsWith("assistant"), "Assistant response prefill is incompatible with enable_thinking.", on("llama.cpp")],
  "string-tool-choice": [NAMED, has(/"tool_choice":{/), "Invalid tool_choice type: 'object'.", on("lm-studio")],
  "no-tool-choice": [{ ...NAMED, tool_choice: "required" }, has(/tool_choice/), "tool_choice 'required' is incompatible with thinking enabled", on("ollama")],
  "json-mode-as-schema": [{ response_format: { type: "json_object" } }, has(/json_object/), "'response_format.type' must be 'json_schema' or 'text'", on("lm-studio")],
  "format-in-words": [{ response_format: { type: "json_schema", json_schema: { schema: S } } }, has(/response_format/), "This response_format type is unavailable now", on("mlx")],
  "no-effort": [{ reasoning_effort: "high" }, has(/effort/), '"small" does not support thinking'],
  "no-effort-none": [{ reasoning_effort: "none" }, has(/effort/), "Reasoning is mandatory for this endpoint"],
  "no-negative-top-k": [{ top_k: -1 }, has(/top_k/), "top_k must be at least 0", on("mlx")],
  "max-completion-tokens": [{}, has(/max_tokens/), "'max_tokens' is not supported. Use 'max_completion_tokens' instead.", direct("https://api.openai.com/v1", { cloud: true })],
};

const taught = (body, words, changes = UNKNOWN, status = 400) =>
  quirksFor(parsed(body), target(changes), { status, body: JSON.stringify({ error: { message: words } }) });

test.each(QUIRKS)(
  "$name is applied where it is known, and taught by its refusal elsewhere",
  ({ name, guess, known }) => {
    const [body, faulty, words, knownOn] = CASES[name];
    expect(faulty(sent(body, UNKNOWN))).toBe(true);
    expect(taught(body, words)).toEqual([name]);
    expect(faulty(sent(body, { ...UNKNOWN, quirks: [name] }))).toBe(false);
    if (known) expect(faulty(sent(body, knownOn))).toBe(false);
    expect(taught(body, "Ongeldig verzoek").includes(name)).toBe(guess !== undefined);
  },
);

test("a server that refuses everything is asked a few times, with another body each time", () => {
  for (const [body, , words] of Object.values(CASES)) {
    const quirks = [];
    const bodies = new Set();
    for (let next = ["none"]; next.length > 0; next = taught(body, words, { quirks })) {
      quirks.push(...next);
      const text = JSON.stringify(sent(body, { quirks }));
      expect([bodies.has(text), bodies.size < 4]).toEqual([false, true]);
      bodies.add(text);
    }
  }
});

test("a failure that is not about the request teaches nothing", () => {
  const [body, , words] = CASES["string-tool-choice"];
  for (const status of [401, 402, 403, 413, 429, 502, 503]) expect(taught(body, words, UNKNOWN, status)).toEqual([]);
  expect(taught(body, "the runner stopped", UNKNOWN, 500)).toEqual([]);
  expect(taught(body, "model not found", UNKNOWN, 404)).toEqual([]);
  expect(taught(body, "the maximum context length is 4096 tokens")).toEqual([]);
  expect(taught(body, "Error rendering the Jinja template", UNKNOWN, 500)).toEqual(["string-tool-choice"]);
});

test("a field that a server does not know is left out, but not one that is only out of range or is needed", () => {
  const body = { temperature: 1.9, store: false, stop: "END" };
  expect(taught(body, "Unrecognized request argument supplied: store")).toEqual(["no-field:store"]);
  expect(sent(body, { quirks: ["no-field:store"] })).not.toHaveProperty("store");
  expect(taught(body, "temperature must lie between 0 and 1")).toEqual([]);
  expect(taught(body, "Unsupported parameter: 'stop'")).toEqual([]);
});

test("a direct provider is known by its port", () => {
  expect(sent(NAMED, direct("http://localhost:1234/v1")).tool_choice).toBe("required");
  expect(sent(NAMED, direct("http://localhost:11434/v1")).tool_choice).toBeUndefined();
  expect(sent(NAMED, direct("http://localhost:8000/v1")).tool_choice).toEqual(NAMED.tool_choice);
});

test("a named choice narrows the tools only on a first turn, and is said at the end of the prompt", () => {
  const body = { ...NAMED, tools: [tool(object({}), "other"), ...NAMED.tools] };
  const [first, later] = [{}, after(...calls(["c1"]))].map((more) => sent({ ...body, ...more }, on("llama.cpp")));
  expect([first.tools.length, later.tools.length]).toEqual([1, 2]);
  expect(later.messages.at(-1).content).toMatch(/^Done\.\n\n.*call of the tool act/);
});

test("a shortened name is the same in tools, history and choice, and the reply has the client's name", () => {
  const names = [`${LONG}_a`, `${LONG}_b`, "a.b", "a_b"];
  const request = parsed({
    ...after(said(null, { tool_calls: [toolCall(names[1], {}, "c1")] })),
    tools: names.map((name) => tool(object({}), name)),
    tool_choice: { type: "function", function: { name: names[1] } },
  });
  const fitted = fitRequest(request, target(CLAUDE));
  const { tools, messages, tool_choice } = JSON.parse(fitted.body);
  const short = tools.map((each) => each.function.name);
  expect(new Set(short.filter((name) => /^[\w-]{1,64}$/.test(name))).size).toBe(4);
  expect([messages[1].tool_calls[0].function.name, tool_choice.function.name]).toEqual([short[1], short[1]]);
  const { toolCalls } = fitted.restore(choice({ toolCalls: short.map((name) => toolCall(name, {})) }));
  expect(toolCalls.map((call) => call.function.name)).toEqual(names);
});

const shown = (parameters, changes) => sent({ tools: [tool(parameters)] }, changes).tools[0].function;

test("references are written out, also through allOf, and a circle ends", () => {
  const Node = object({ name: S, next: { $ref: "#/definitions/Node" } }, { required: ["name"] });
  const schema = object(
    { head: { allOf: [{ $ref: "#/definitions/Node" }], description: "First." } },
    { definitions: { Node } },
  );
  expect(shown(schema).parameters).toEqual(
    object({ head: object({ name: S, next: { type: "object" } }, { required: ["name"], description: "First." }) }),
  );
});

test("references that multiply stay small", () => {
  const level = (n) => object(Object.fromEntries([..."abcdefgh"].map((name) => [name, { $ref: `#/$defs/${n + 1}` }])));
  const schema = { ...level(-1), $defs: Object.fromEntries(Array.from({ length: 30 }, (_, n) => [n, level(n)])) };
  const text = JSON.stringify(shown(schema));
  expect(text).not.toContain("$ref");
  expect(text.length).toBeLessThan(JSON.stringify(schema).length * 6);
});

test("a union at the top becomes one object that accepts every branch", () => {
  const branch = (kind, name) => object({ kind: { const: kind }, [name]: S }, { required: ["kind", name] });
  expect(shown({ oneOf: [branch("move", "to"), branch("drop", "why")] }, CLAUDE)).toMatchObject({
    description: 'Acts. Give one of these sets of arguments: kind="move", to; kind="drop", why.',
    parameters: object(
      { kind: { anyOf: [{ const: "move" }, { const: "drop" }] }, to: S, why: S },
      { required: ["kind"] },
    ),
  });
});

test("bounds move into the description, and properties that are named like keywords stay", () => {
  const count = { type: "integer", description: "How many.", minimum: 1, maximum: Number.MAX_SAFE_INTEGER };
  expect(shown(object({ pattern: S, const: S, format: S, count }), on("ollama")).parameters).toEqual(
    object({ pattern: S, const: S, format: S, count: { type: "integer", description: "How many. (minimum: 1)" } }),
  );
});

test("fitting never changes the client's request, which the reply is checked against", () => {
  const quirks = QUIRKS.map(({ name }) => name);
  for (const [body] of Object.values(CASES)) {
    const request = parsed(body);
    const before = structuredClone(request);
    fitRequest(request, target({ ...CLAUDE, quirks, likelyToReturn: true, sessionId: "s", correction: "Again." }));
    fitRequest(request, target({ server: "ollama", constrain: true, params: { seed: 1 } }));
    expect(request).toEqual(before);
  }
});
