// The real Ollama and llama-server, with tiny scripted models. No trained model runs.
import { describe, expect, test } from "vitest";
import { REQUEST_HEADERS } from "../../src/shared/agent-protocol.ts";
import { user } from "../support/gateway.ts";
import { homeOn } from "./support/home.ts";
import { startLlamaServer, startOllama } from "./support/programs.ts";

const PARAMETERS = { type: "object", properties: { path: { type: "string" } }, required: ["path"] };
const toolWith = (parameters) => ({ type: "function", function: { name: "read", parameters } });
const tools = [toolWith(PARAMETERS)];
const HELLO = "Hello from home.";
const PATIENT = { timeout: 30_000, interval: 200 };

const tokens = (count) => " the".repeat(count);
const argumentsOf = ({ tool_calls }) => tool_calls?.map((call) => JSON.parse(call.function.arguments));

async function ask({ gateway }, text, fields = {}, options = {}) {
  const request = { model: "auto", messages: [user(text)], ...fields };
  const { choices, hearthgate, usage } = await gateway.openai.chat.completions.create(request, options);
  const story = hearthgate.attempts.map(({ tier, outcome }) => `${tier} ${outcome}`);
  return { ...choices[0].message, finish: choices[0].finish_reason, story, usage };
}

const formatWith = (extra) => ({
  type: "json_schema",
  json_schema: { name: "sum", schema: { type: "object", properties: { answer: { type: "integer" }, extra } } },
});
const AWKWARD_SCHEMAS = [
  { type: "string", pattern: "a+" },
  { type: "string", pattern: "^\\d+$" },
  { type: "string", pattern: "^(?:a|b)+?$" },
  { type: "string", maxLength: 5000 },
  { type: "array", items: true },
  { type: "array" },
];

function checksForBoth(home, formatTier = "m") {
  test("a call arrives whole and streamed, through both clients, and its result goes back", async () => {
    const request = { model: "auto", tools, messages: [user("@call")] };
    const [{ message }] = (await home.gateway.openai.chat.completions.stream(request).finalChatCompletion()).choices;
    expect([message, await ask(home, "@call", { tools })].flatMap(argumentsOf)).toEqual(
      Array(2).fill({ path: "a.txt" }),
    );
    const result = { role: "tool", tool_call_id: message.tool_calls[0].id, content: "@result" };
    expect((await ask(home, "", { tools, messages: [user("@call"), message, result] })).content).toBe(
      "The file is read.",
    );
    const stream = home.anthropic.messages.stream({
      ...request,
      max_tokens: 99,
      tools: [{ name: "read", input_schema: PARAMETERS }],
    });
    expect((await stream.finalMessage()).content).toMatchObject([{ type: "tool_use", input: { path: "a.txt" } }]);
  });

  test("thinking is kept apart, and both its switch and past thinking reach the template", async () => {
    const thought = await ask(home, "@think", { reasoning_effort: "high" });
    expect([(thought.reasoning ?? thought.reasoning_content).trim(), thought.content]).toEqual([
      "Let me see.",
      "It is four.",
    ]);
    const size = async (fields, past) => {
      const messages = [user("Hi"), { role: "assistant", content: "So.", reasoning_content: past }, user("And?")];
      return (await ask(home, "", { messages, ...fields })).usage.prompt_tokens;
    };
    const plain = await size({});
    expect(await size({ reasoning_effort: "none" })).toBe(plain + "<think>\n\n</think>\n\n".length);
    expect(await size({}, tokens(100))).toBeGreaterThan(plain + 100);
  });

  test("awkward requests are taken at the first try", async () => {
    const requests = [
      ...AWKWARD_SCHEMAS.map((extra) => ({
        tools: [toolWith({ ...PARAMETERS, properties: { ...PARAMETERS.properties, extra } })],
      })),
      {
        tools: [
          toolWith({ type: "object", properties: { path: { $ref: "#/$defs/P" } }, $defs: { P: { type: "string" } } }),
        ],
      },
      { tools: [toolWith({ anyOf: [PARAMETERS, { type: "object" }] })] },
      { tools, tool_choice: { type: "function", function: { name: "read" } } },
      {
        messages: [user("Hi"), { role: "assistant", content: null }, user("Hi"), { role: "assistant", content: "So" }],
      },
    ];
    for (const fields of requests)
      expect((await ask(home, "@call", fields)).story, JSON.stringify(fields)).toEqual(["m success"]);
  });

  test("a model that would greet is held to a format, whatever its schema holds", async () => {
    for (const response_format of [{ type: "json_object" }, ...AWKWARD_SCHEMAS.map(formatWith)]) {
      const { content, story } = await ask(home, "Hi", {
        model: formatTier,
        reasoning_effort: "none",
        response_format,
      });
      expect([content[0], story.length], JSON.stringify(response_format)).toEqual(["{", 1]);
    }
  });

  test("a history that is too long gets no answer at home, though the estimate says that it fits", async () => {
    const messages = [user("hello world ".repeat(800)), { role: "assistant", content: "So." }, user("Hi")];
    expect((await ask(home, "", { messages })).story).toEqual(["m failed", "cloud success"]);
    const asAgent = { headers: { "user-agent": "pi/1.10" } };
    await expect(ask(home, "", { messages, tools }, asAgent)).rejects.toMatchObject({
      code: "context_length_exceeded",
    });
  });

  test("a reply stops where the context is full", async () => {
    const response = await home.toAgent("/chat/completions", {
      model: "m",
      messages: [user(`@endless${tokens(8100)}`)],
    });
    const text = await response.text();
    expect(text).toContain('"finish_reason":"length"');
    expect(Math.abs(Number(/"total_tokens":(\d+)/.exec(text)[1]) - 8192)).toBeLessThan(2);
  });

  test("several clients at once all stay at home, and only a new image leaves", async () => {
    const answers = await Promise.all(Array.from({ length: 8 }, (_, client) => ask(home, `${client}${tokens(1500)}`)));
    expect(answers.map(({ story }) => story)).toEqual(Array(8).fill(["m success"]));
    const image = { type: "image_url", image_url: { url: "data:image/png;base64,AAAA" } };
    expect((await ask(home, [image])).story.at(-1)).toBe("cloud success");
  });

  test("a hang-up frees the slot", async () => {
    const response = await home.toAgent("/chat/completions", {
      model: "m",
      stream: true,
      messages: [user("@endless")],
    });
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) if (text.includes("two")) break;
    await expect.poll(async () => (await home.listing()).queue.running, PATIENT).toBe(0);
    expect((await ask(home, "Hi")).story).toEqual(["m success"]);
  });
}

function checkRestart(home) {
  test("turns go to the cloud while the server is dead, and come home after it restarts", async () => {
    await home.server.kill();
    expect((await ask(home, "Hi")).content).toBe("From the cloud");
    await home.server.start();
    await expect.poll(async () => (await ask(home, "Hi")).content, PATIENT).toBe(HELLO);
  });
}

describe("Ollama", () => {
  const home = homeOn(startOllama, ["m:latest", "plain:latest", "long:latest", "coder:latest"]);
  const loadedLength = async (name) => {
    const { models } = await (await fetch(new URL("/api/ps", home.server.url))).json();
    return models.find((model) => model.name === name)?.context_length;
  };

  test("tells what each model can do", async () => {
    const { data, queue } = await home.listing();
    expect({ ...Object.fromEntries(data.map((model) => [model.id, model])), queue }).toMatchObject({
      "m:latest": {
        owned_by: "ollama",
        context_length: 8192,
        supports: { tools: true, thinking: true, vision: false },
      },
      "plain:latest": { supports: { tools: false, thinking: false } },
      queue: { slots: 1 },
    });
  });

  // That model runs on llama.cpp's engine, where a bad grammar is a crash.
  checksForBoth(home, "plain");

  test.each([
    ["its parser drops in silence", "m", "@broken", "auto"],
    ["its parser fails on, which can leave it stuck,", "coder", "@xml", "auto"],
    ["is required and does not come", "m", "Hi", "required"],
  ])("a call that %s is retried, at last under the grammar", async (_name, model, cue, tool_choice) => {
    const answer = await ask(home, cue, { model, tools, tool_choice });
    expect(answer.story).toEqual([...Array(3).fill(`${model} rejected`), `${model} success`]);
    expect(argumentsOf(answer)).toEqual([{ path: "mended.txt" }]);
  });

  test("its limit on a repeated token is a runaway, and no failure of the server", async () => {
    expect((await ask(home, "@repeat")).story).toEqual(["m rejected", "cloud success"]);
  });

  test("the context only grows", async () => {
    const lengths = [];
    for (const estimate of [100, 70_000, 100]) {
      const headers = { [REQUEST_HEADERS.promptTokens]: String(estimate) };
      await (await home.toAgent("/chat/completions", { model: "long", messages: [user("Hi")] }, headers)).text();
      lengths.push(await loadedLength("long:latest"));
    }
    expect(lengths).toEqual([65_536, 131_072, 131_072]);
  });

  test("embeddings come in base64, which the client decodes", async () => {
    const { data } = await home.gateway.openai.embeddings.create({ model: "embed:latest", input: ["a", "b"] });
    expect(data.map(({ embedding }) => Math.hypot(...embedding))).toEqual(Array(2).fill(expect.closeTo(1)));
  });

  checkRestart(home);
});

describe("llama-server", () => {
  const home = homeOn(startLlamaServer, ["m"]);

  test("tells what its model can do, and its slots", async () => {
    expect(await home.listing()).toMatchObject({
      data: [{ id: "m", owned_by: "llama.cpp", context_length: 8192, supports: { tools: true, vision: false } }],
      queue: { slots: 4 },
    });
  });

  checksForBoth(home);

  test("count_tokens is exact", async () => {
    const request = {
      model: "auto",
      messages: [user("Count 12345.")],
      tools: [{ name: "read", input_schema: PARAMETERS }],
    };
    const { input_tokens } = await home.anthropic.messages.countTokens(request);
    expect(input_tokens).toBe((await ask(home, "Count 12345.", { tools })).usage.prompt_tokens);
  });

  test("reading a long prompt is reported as it goes", async () => {
    const response = await home.toAgent("/chat/completions", {
      model: "m",
      stream: true,
      messages: [user(`Read${tokens(7000)}`)],
    });
    expect(await response.text()).toMatch(/: progress {"state":"reading","done":[1-9]\d*,"total":70\d\d}/);
  });

  checkRestart(home);
});
