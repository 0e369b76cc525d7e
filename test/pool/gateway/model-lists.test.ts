import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { assumedPrices } from "../../../cli/assumed-prices.ts";
import { resolveConfig } from "../../../src/config/resolve.ts";
import { isCloud } from "../../../src/pool/access.ts";
import { REQUEST_HEADERS } from "../../../src/shared/agent-protocol.ts";
import { createChecks, whyUnreachable } from "../../../src/upstream/probe.ts";
import { STAND_INS } from "../../stand-ins/index.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { chunk, DONE, fail, json, say, sse, startUpstream } from "../../support/upstream.ts";
import { eventually, keys, repeat, SECRETS, startRig } from "../support/rig.ts";

const checksOf = (provider) => createChecks(resolveConfig({ providers: { it: provider }, tiers: {} }), {});
const canary = (checks, model, rest) =>
  checks.canary({
    provider: "it",
    keySecret: null,
    model,
    signal: new AbortController().signal,
    onProgress() {},
    ...rest,
  });

const DEAR = {
  id: "cloud",
  context_length: 200_000,
  pricing: { prompt: "0.00015", completion: "0.0006" },
  top_provider: { max_completion_tokens: 1000 },
  architecture: { input_modalities: ["text"] },
  supported_parameters: ["tools"],
};

/** OpenRouter's free routes. */
const router =
  (records) =>
  (response, { path }) => {
    const { pathname, searchParams } = new URL(path, "http://localhost");
    const embeddings = [{ id: "vectors", pricing: { prompt: "0.00000002", completion: "0" } }];
    const routes = { models: [DEAR], "embeddings/models": embeddings, generation: records[searchParams.get("id")] };
    const data = routes[pathname.slice("/v1/".length)];
    return (data ? json({ data }) : fail(404))(response);
  };

test.each([
  ["ollama", { server: "ollama", contextTokens: 4096 }],
  ["lm-studio", { server: "lm-studio" }],
  ["llama.cpp", { server: "llama.cpp", contextTokens: expect.any(Number), refusesOverflow: true, countsTokens: true }],
  ["mlx", {}],
])("%s, reached directly, passes a canary and is known by its list", async (kind, details) => {
  const server = await STAND_INS[kind]({ models: ["small"], speedUp: Infinity, script: () => "Hello there" });
  onTestFinished(server.stop);
  const checks = checksOf({ base_url: server.url });
  expect(await canary(checks, "small")).toEqual({ result: "ok" });
  expect((await checks.listModels("it", null)).models[0]).toMatchObject(details);
});

test.each([
  ["LiteLLM", "openai", { "/health/liveliness": "I'm alive!" }, true],
  ["another server that names OpenAI", "openai", {}, false],
  ["a renamed Ollama cloud model", "library", { "/api/tags": { models: [{ name: "m", remote_host: "x" }] } }, true],
  ["a local Ollama model", "library", { "/api/tags": { models: [{ name: "m" }] } }, false],
])("with no agent, %s counts as cloud or not by what it tells", async (_, owned_by, pages, cloud) => {
  const all = { "/v1/models": { data: [{ id: "m", owned_by }] }, ...pages };
  const models = (response, { path }) => (all[path] ? json(all[path]) : fail(404))(response);
  const { url } = await startUpstream({}, { models });
  const [listed] = (await checksOf({ base_url: url }).listModels("it", null)).models;
  expect(isCloud({ cloud: false }, "m", listed)).toBe(cloud);
});

test("a canary reads each way of answering", async () => {
  const answers = {
    plain: [json({ choices: [{ message: { content: "H" }, finish_reason: "length" }] }), "ok"],
    vectors: [json({ data: [{ embedding: [1] }] }), "ok"],
    queued: [sse([': progress {"state":"queued","position":1}\n\n', chunk({}, "length"), DONE]), "ok"],
    cut: [sse([chunk({ content: "" })]), "transient"],
    dropped: [(response) => response.destroy(), "transient"],
    late: [sse([{ error: { status: 404, message: "no such model" } }]), "model_unavailable"],
    loading: [fail(503, "Loading model"), "busy"],
  };
  const upstream = await startUpstream(Object.fromEntries(Object.entries(answers).map(([name, [it]]) => [name, it])));
  const waited = [];
  for (const [name, [, result]] of Object.entries(answers)) {
    const call = {
      embeddings: name === "vectors",
      contextTokens: 8192,
      onProgress: (waits) => waits && waited.push(name),
    };
    expect((await canary(checksOf({ base_url: upstream.url }), name, call)).result, name).toBe(result);
  }
  const headers = { [REQUEST_HEADERS.canary]: "1", [REQUEST_HEADERS.contextTokens]: "8192" };
  expect(upstream.calls.slice(0, 2)).toMatchObject([{ headers, body: { max_tokens: 1 } }, { path: "/v1/embeddings" }]);
  expect(waited).toEqual(["queued"]);
});

test("a Mac is gone only if two probes fail, and a challenge page is no failure", async () => {
  const ask = (...answers) =>
    whyUnreachable({ provider: { type: "agent", error_rules: [] }, fetch: () => answers.shift()() });
  const [ok, lost, silent] = [
    async () => Response.json({}),
    () => Promise.reject(new Error()),
    () => new Promise(() => {}),
  ];
  const challenge = async () => new Response("<html>", { status: 403, headers: { "cf-mitigated": "challenge" } });
  const verdicts = await Promise.all([ask(ok), ask(lost, ok), ask(silent, ok), ask(challenge), ask(lost, lost)]);
  expect(verdicts.map((verdict) => verdict?.result)).toEqual([
    undefined,
    undefined,
    undefined,
    undefined,
    "unreachable",
  ]);
});

test("the command line is told of each assumed price, and asks OpenRouter only with a key", async () => {
  const { url: base_url, probes } = await startUpstream({}, { models: router({}) });
  const config = resolveConfig({
    providers: { openrouter: { base_url, keys: keys({ a: {} }) }, direct: { base_url, cloud: true } },
    tiers: {
      listed: ["cloud", "cloud:nitro", "vectors", "unlisted"].map((model) => ({ provider: "openrouter", model })),
      set: { provider: "direct", model: "priced", usd_per_million: { input: 1, output: 2 } },
      unset: { provider: "direct", model: "unpriced" },
    },
  });
  const named = async (env) => (await assumedPrices(config, env)).map((warning) => / for (\S+) on /.exec(warning)[1]);
  expect([await named({}), probes]).toEqual([["unpriced"], []]);
  expect(await named(SECRETS)).toEqual(["unlisted", "unpriced"]);
});

test("one client's failures cost a canary, and take the model from nobody", async () => {
  const answer = (response, call) => (call.body.seed === 13 ? response.destroy() : say("Hi")(response, call));
  const rig = await startRig({ fussy: { answer } });
  await repeat(3, () => rig.askAlone("fussy", { seed: 13 }));
  await eventually(() => rig.upstream.calls.some(({ headers }) => headers[REQUEST_HEADERS.canary])).toBe(true);
  expect((await rig.ask("fussy")).header("tier")).toBe("fussy");
});

test("an abandoned call is corrected by the id in its events, where the header is missing", async () => {
  const answer = sse([{ ...chunk({ content: "One" }), id: "gen-2" }], { end: false });
  const rig = await startRig(
    { cloud: { type: "openrouter", keys: keys({ a: {} }), answer } },
    { models: router({ "gen-2": { total_cost: 0.02 } }), reliability: { timeouts: { idle_seconds: 0.2 } } },
  );
  await rig.askAlone("cloud");
  await eventually(async () => (await rig.status()).budgets.cloud_usd_per_day.spent).toBe(0.02);
});

test("after a kill, the Mac's slot is free at once, and a cloud call is charged as OpenRouter recorded it", async () => {
  const records = {};
  const endless = sse([chunk({ content: "One" })], { end: false, headers: { "x-generation-id": "gen-1" } });
  const before = await startRig(
    {
      narrow: { max_concurrency: 1, answer: [endless, say("Hi")] },
      cloud: { type: "openrouter", keys: keys({ a: {} }), answer: endless },
    },
    { dataDir: scratchFolder(), models: router(records), reliability: { queue: { max_wait_seconds: 0 } } },
  );
  for (const name of ["narrow", "cloud"]) before.askAlone(name).catch(() => {});
  await eventually(() => before.upstream.calls.length).toBe(2);
  expect(before.upstream.callsTo("cloud")[0].body.max_tokens).toBe(1000);
  expect(await before.target("cloud")).toMatchObject({
    price: { input: 150, output: 600, source: "listed" },
    context_tokens: 200_000,
    supports: { tools: true, vision: false },
  });
  // The call's id reaches the Ledger after a second, and the disk within another.
  await sleep(3000);

  const rig = await before.killAndRestart();
  const spent = async () => (await rig.status()).budgets.cloud_usd_per_day.spent;
  expect((await rig.ask("narrow")).header("tier")).toBe("narrow");
  expect(await spent()).toBeGreaterThan(0.6);
  records["gen-1"] = { total_cost: 0.01, is_byok: true, upstream_inference_cost: 0.2 };
  await eventually(spent).toBe(0.21);
});
