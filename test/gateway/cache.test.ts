import { expect, test } from "vitest";
import { read, user } from "../support/gateway.ts";
import { fail, json, say, toolCall } from "../support/upstream.ts";
import { contentOf, setUp, streamed, tools } from "./support.ts";

function counting() {
  let answers = 0;
  return (response, call) => say(`answer ${++answers}`)(response, call);
}

const vectors =
  (table) =>
  (response, { body }) =>
    json({ object: "list", data: [{ index: 0, embedding: table[body.input] }], usage: { prompt_tokens: 3 } })(response);

const withoutTier = (name) => (file) => delete file.tiers[name];

test("the cache is off by default", async () => {
  const { gateway } = await setUp({ fast: counting() });
  expect([contentOf(await gateway.chat()), contentOf(await gateway.chat())]).toEqual(["answer 1", "answer 2"]);
});

test("an exact hit replays, also as a stream, within one key, model, system prompt and set of parameters", async () => {
  const { gateway } = await setUp({ fast: counting() }, { cache: { enabled: true } });
  const { key } = (await gateway.admin("POST", "/admin/keys", { name: "other" })).body;
  expect((await gateway.chat()).header("cache")).toBeNull();
  const again = await gateway.chat({ stream: true });
  expect([streamed(again), again.header("cache"), again.header("tier")]).toEqual(["answer 1", "hit", "fast"]);
  const others = [
    await gateway.chat({}, { key }),
    await gateway.chat({ model: "fast" }),
    await gateway.chat({ temperature: 0.5 }),
    await gateway.chat({ messages: [{ role: "system", content: "Be brief." }, user("Hello")] }),
  ];
  expect(others.map(contentOf)).toEqual(["answer 2", "answer 3", "answer 4", "answer 5"]);
});

test("requests with tools or tool results, and replies that were cut short, are never cached", async () => {
  const { gateway } = await setUp(
    { fast: say("ok"), short: say("cut", { finish: "length" }) },
    { cache: { enabled: true } },
  );
  const call = toolCall("read", {});
  const history = [
    user("Go"),
    { role: "assistant", tool_calls: [call] },
    { role: "tool", tool_call_id: call.id, content: "x" },
  ];
  for (const body of [{ tools }, { messages: history }, { model: "short" }]) {
    await gateway.chat(body);
    const again = await gateway.chat(body);
    expect([again.status, again.header("cache")]).toEqual([200, null]);
  }
});

test("no-cache refreshes an entry, and no-store leaves the cache alone", async () => {
  const { gateway } = await setUp({ fast: counting() }, { cache: { enabled: true } });
  const ask = async (control = "") => contentOf(await gateway.chat({}, { headers: { "cache-control": control } }));
  expect([await ask(), await ask("no-cache"), await ask(), await ask("no-store"), await ask()]).toEqual(
    [1, 2, 2, 3, 2].map((number) => `answer ${number}`),
  );
});

test("entries end with their TTL", async () => {
  const { gateway } = await setUp({ fast: counting() }, { cache: { enabled: true, ttl_seconds: 0.05 } });
  await gateway.chat();
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(contentOf(await gateway.chat())).toBe("answer 2");
});

test("past max_entries the oldest entry goes", async () => {
  const { gateway } = await setUp({ fast: counting() }, { cache: { enabled: true, max_entries: 2 } });
  const seen = [];
  for (const text of "abccba") seen.push((await gateway.chat({ messages: [user(text)] })).header("cache"));
  expect(seen).toEqual([null, null, null, "hit", "hit", null]);
});

test("a question within the cosine threshold is a hit, and a failed embedding is a miss", async () => {
  const { gateway, upstream } = await setUp(
    { fast: counting(), embedder: vectors({ capital: [2, 0], "capital?": [1, 0.1], weather: [1, 1] }) },
    { cache: { enabled: true, semantic: { provider: "home", model: "embedder" } }, change: withoutTier("embedder") },
  );
  const ask = async (text) => contentOf(await gateway.chat({ messages: [user(text)] }));
  expect([await ask("capital"), await ask("capital?"), await ask("weather")]).toEqual([
    "answer 1",
    "answer 1",
    "answer 2",
  ]);
  upstream.script.embedder = fail(500);
  expect([await ask("capital?"), await ask("capital")]).toEqual(["answer 3", "answer 1"]);
});

test("/v1/embeddings serves the model that was named, and never another", async () => {
  const { gateway, upstream } = await setUp(
    { fast: say("no"), embedder: [vectors({ a: [0.5, 1] }), fail(500)], cloud: vectors({ a: [9] }) },
    { change: withoutTier("embedder") },
  );
  const { data } = await gateway.openai.embeddings.create({ model: "embedder", input: "a", encoding_format: "float" });
  expect([data[0].embedding, upstream.calls[0].path]).toEqual([[0.5, 1], "/v1/embeddings"]);
  const status = async (body) => (await read(await gateway.send("POST", "/v1/embeddings", body))).status;
  expect(await status({ model: "embedder", input: "a" })).toBe(503);
  expect([await status({ model: "auto", input: "a" }), await status({ model: "embedder" })]).toEqual([400, 400]);
  expect(new Set(upstream.calls.map(({ body }) => body.model))).toEqual(new Set(["embedder"]));
});

test("asking a chat model for embeddings does not take it out of the chain", async () => {
  const { gateway, upstream } = await setUp({ fast: [], cloud: say("paid") });
  for (const refusal of [fail(404, "Not Found"), fail(501, "This server does not support embeddings.")]) {
    upstream.script.fast = (response, call) => (call.path.endsWith("/embeddings") ? refusal : say("ok"))(response);
    const statuses = [];
    for (let i = 0; i < 3; i++)
      statuses.push((await gateway.send("POST", "/v1/embeddings", { model: "fast", input: "a" })).status);
    expect([(await gateway.chat()).header("tier"), statuses]).toEqual(["fast", [400, 400, 400]]);
  }
});

test("a spent cloud cap does not keep embeddings from the same model at home", async () => {
  const { gateway } = await setUp(
    { cloud: [], local: [], vectors: json({ data: [{ embedding: [1] }] }) },
    {
      reliability: { token_budget: { cloud_usd_per_day: 0 } },
      change: ({ tiers }) => {
        tiers.cloud.model = tiers.local.model = "vectors";
        delete tiers.vectors;
      },
    },
  );
  const { headers } = await gateway.send("POST", "/v1/embeddings", { model: "vectors", input: "a" });
  expect(headers.get("x-mlx-stack-tier")).toBe("local");
});
