import { expect, test } from "vitest";
import { read, user } from "../support/gateway.ts";
import { chunk, DONE, fail, json, say, sse } from "../support/upstream.ts";
import { contentOf, homeWith, setUp, story, tools } from "./support.ts";

const picture = user([
  { type: "text", text: "What is this?" },
  { type: "image_url", image_url: { url: "data:image/png;base64,iVBORw0KGgo=" } },
]);
const hasImage = ({ text }) => text.includes("image_url");
const blind = (response, call) => (hasImage(call) ? fail(500, "image input is not supported") : say("Words"))(response);

test("each request goes straight to a model that can take it, and the session does not stick there", async () => {
  const models = [{ id: "plain", tools: false }, { id: "caller" }, { id: "seer", vision: true }];
  const { gateway, server, cloud } = await homeWith("ollama", { models });
  const turn = (body) => gateway.chat(body, { headers: { "x-session-id": "one" } });
  await turn({ tools, messages: [picture] });
  await turn({ tools, messages: [picture, { role: "assistant", content: "A cat." }, user("Read about cats.")] });
  await turn({});
  const shown = server.books.generations.map(({ shown }) => [shown.model, shown.messages[0].images]);
  expect([shown, cloud.calls]).toEqual([
    [
      ["seer", 1],
      ["caller", 0],
      ["plain", 0],
    ],
    [],
  ]);
});

test("a refusal teaches that a model cannot see, and an image that no tier can see becomes a note", async () => {
  const { gateway, upstream } = await setUp({ fast: blind });
  for (const _ of [1, 2]) expect(contentOf(await gateway.chat({ messages: [picture] }))).toBe("Words");
  expect(upstream.calls.map(hasImage)).toEqual([true, false, false]);
});

test("an image is not dropped because the tier that can see has failed for a moment", async () => {
  const { gateway } = await setUp(
    { fast: blind, cloud: fail(502) },
    { change: ({ tiers }) => Object.assign(tiers.fast, { supports: { vision: false } }) },
  );
  expect((await gateway.chat({ messages: [picture] })).status).toBe(503);
});

test("a request is fitted once after a refusal, and the next is fitted at once", async () => {
  const fussy = (response, call) =>
    (call.body.response_format?.type === "json_object"
      ? fail(400, "'response_format.type' must be 'json_schema' or 'text'")
      : say("{}"))(response);
  const { gateway, upstream } = await setUp(
    { fast: fussy, cloud: say("{}") },
    { change: ({ tiers }) => Object.assign(tiers.fast, { params: { temperature: 0.2, top_p: 0.9 } }) },
  );
  const ask = async () => story(await gateway.chat({ response_format: { type: "json_object" }, top_p: 1 }));
  expect(await ask()).toEqual(["fast failed upstream_refused", "fast success"]);
  await expect.poll(ask).toEqual(["fast success"]);
  expect(upstream.calls.at(-1).body).toMatchObject({ temperature: 0.2, top_p: 1 });
});

test("the vendor's own reason gets through OpenRouter's wrapper", async () => {
  const raw = JSON.stringify({ error: { message: "The image is over 5 MB." } });
  const { gateway } = await setUp({
    cloud: json({ error: { message: "Provider returned error", metadata: { raw } } }, 400),
  });
  expect((await gateway.chat()).body.error.message).toMatch(/The image is over 5 MB/);
});

test("a large batch of embeddings arrives in order, and one too large to hold is refused with the most that fits", async () => {
  const vectors =
    (dimensions) =>
    (response, { body }) =>
      json({
        data: body.input.map((text, index) => ({ index, embedding: Array(dimensions).fill(Number(text)) })),
        usage: { prompt_tokens: body.input.length, total_tokens: body.input.length },
      })(response);
  const { gateway, upstream } = await setUp({ narrow: vectors(2), wide: vectors(4096) });
  const input = Array.from({ length: 1000 }, (_, n) => `${n}`);
  const { data, usage } = await gateway.openai.embeddings.create({ model: "narrow", input });
  expect([data.map(({ index, embedding }) => [index, embedding[0]]), usage.total_tokens]).toEqual([
    input.map((_, n) => [n, n]),
    1000,
  ]);
  const refused = await read(await gateway.send("POST", "/v1/embeddings", { model: "wide", input }));
  expect([refused.status, upstream.callsTo("wide").length]).toEqual([400, 1]);
  expect(refused.body.error.message).toMatch(/at most 512 inputs/);
});

test("a reply of 40,000 tokens is not too large", async () => {
  const words = Array.from({ length: 40_000 }, () => `${Math.random().toString(36).slice(2, 6)} `);
  const padding = { system_fingerprint: "f".repeat(120) };
  const events = words.map((content) => `data: ${JSON.stringify({ ...chunk({ content }), ...padding })}\n\n`);
  const { gateway } = await setUp(
    { fast: sse([events.join(""), chunk({}, "stop"), DONE]) },
    { reliability: { token_budget: { max_output_tokens: 40_000 } } },
  );
  expect(contentOf(await gateway.chat()) === words.join("")).toBe(true);
});
