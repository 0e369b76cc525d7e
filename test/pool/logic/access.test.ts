import { describe, expect, test } from "vitest";
import { resolveConfig } from "../../../src/config/resolve.ts";
import { checkFit } from "../../../src/pool/access.ts";
import { admitOffline } from "../../../src/pool/offline.ts";
import { OWNER } from "../../../src/shared/client.ts";
import { DAY, HOUR, listing, MINUTE, macAndRouter, SECOND, startPool, twoTiers } from "../support/bench.ts";

const start = async (small, options) => listing(await startPool(macAndRouter(options)), small);
const LOCAL_ONLY = { id: "private", name: "private", localOnly: true };
const LONG = { promptTokens: 12_000 };

describe("fit in a context of 10,000", () => {
  const config = resolveConfig(twoTiers());
  const REFUSES = { server: "llama.cpp", refusesOverflow: true };
  const SHARES = { server: "other", refusesOverflow: true };
  const CUTS = { server: "ollama" };

  test.each([
    ["a server that refuses decides a close case", REFUSES, { promptTokens: 11_000 }, 1750],
    ["but not a clear one", REFUSES, { promptTokens: 14_000 }, "context_overflow"],
    ["nor one that is counted", REFUSES, { promptTokens: 11_000, countedTokens: 11_000 }, "context_overflow"],
    ["a reply that may fit is not cut by a guess", REFUSES, { promptTokens: 8000 }, 4000],
    ["a counted prompt leaves its exact room", REFUSES, { promptTokens: 8000, countedTokens: 8000 }, 2000],
    ["where prompt plus max_tokens must fit, a margin is left", SHARES, { promptTokens: 8000 }, 800],
    ["a server that may cut gets no close case", CUTS, { promptTokens: 9000 }, "context_overflow"],
    ["unless it is counted", CUTS, { promptTokens: 9000, countedTokens: 9000 }, 1000],
    ["a context that was outgrown is not tried again", REFUSES, { outgrownTokens: 10_000 }, "context_overflow"],
    ["the model's own output limit holds", { maxOutputTokens: 512 }, {}, 512],
    ["a batch of embeddings is not bounded", CUTS, { promptTokens: 90_000, maxTokens: 0 }, 0],
  ])("%s", (_, traits, request, expected) => {
    const asked = { promptTokens: 100, maxTokens: 4000, ...request };
    const result = checkFit(config, asked, "small", { contextTokens: 10_000, supports: {}, ...traits });
    expect(result.maxTokens ?? result.category).toBe(expected);
  });
});

describe("context lengths", () => {
  test("the first requests share one model list, and are routed and clamped by it", async () => {
    const bench = await start({ contextTokens: 4096 });
    const [long, short] = await Promise.all(
      [5000, 3000].map((promptTokens) => bench.admit({ promptTokens, countedTokens: promptTokens, maxTokens: 2000 })),
    );
    expect(long).toMatchObject({ lease: { tier: "cloud" }, skipped: [{ cause: "context" }], largestContext: 4096 });
    expect(short.lease).toMatchObject({ tier: "fast", maxTokens: 1096, limitedBy: "context" });
    expect(bench.lists).toEqual(["home", "paid"]);
  });

  test("context_tokens wins over the list", async () => {
    const bench = await start({ contextTokens: 4096 }, { fast: { context_tokens: 32_768 } });
    expect((await bench.admit(LONG)).lease.traits).toMatchObject({ contextTokens: 32_768, contextIsSet: true });
  });

  test.each([32_768, undefined])("no turn is paid for an old length, now that the Mac says %s", async (length) => {
    const bench = await start({ contextTokens: 4096 });
    expect(await bench.nextTier(LONG)).toBe("cloud");
    await listing(bench, { contextTokens: length }).pass(10 * SECOND);
    expect(await bench.nextTier(LONG)).toBe("fast");
  });

  test("after an idle spell, a length that has shrunk is known before the next call", async () => {
    const bench = await start({ contextTokens: 32_768 });
    await bench.call();
    await listing(bench, { contextTokens: 4096 }).pass(HOUR);
    expect(await bench.nextTier(LONG)).toBe("cloud");
  });

  test("a length stored by the first release is not used", async () => {
    const bench = await start({});
    await bench.call();
    await bench.restart();
    const { macs, providers } = bench.disk.get("pool");
    macs.get("home").models.set("small", 4096);
    providers.set("home", { bucket: providers.get("home").bucket });
    await bench.restart({ kill: true });
    expect(await bench.nextTier(LONG)).toBe("fast");
  });

  test("stopAtOverflow holds back the cloud from a prompt that is too long, and from no other", async () => {
    const bench = await start({ contextTokens: 4096 });
    const stopped = await bench.admit({ ...LONG, stopAtOverflow: true });
    expect([stopped.lease, stopped.skipped.map(({ tier }) => tier)]).toEqual([undefined, ["fast"]]);
    bench.pool.forceTarget("home", "small", "open");
    expect(await bench.nextTier({ stopAtOverflow: true })).toBe("cloud");
  });
});

describe("what calls teach", () => {
  const LESSON = { learnt: { contextTokens: 8192, lacks: "vision", quirks: ["no_ref"] }, speed: { output: 30 } };
  const traits = async (bench) => (await bench.call("cancelled")).traits;

  test.each([
    [false, undefined],
    [true, 4096],
  ])("where the server cuts prompts is %s, a length is %s a minute later", async (cuts, length) => {
    const bench = await start({});
    await bench.call("request", { learnt: { contextTokens: 4096, cuts } });
    await bench.pass(MINUTE);
    expect((await traits(bench)).contextTokens).toBe(length);
  });

  test("is kept through a restart, and each fact expires", async () => {
    const bench = await start({});
    await bench.call("request", LESSON);
    await bench.restart();
    const known = { contextTokens: 8192, supports: { vision: false }, quirks: ["no_ref"], speed: { output: 30 } };
    expect(await traits(bench)).toEqual(known);
    await bench.pass(10 * MINUTE);
    expect(await traits(bench)).toEqual({ ...known, contextTokens: undefined });
    await bench.pass(DAY);
    expect(await traits(bench)).toEqual({ supports: {}, quirks: [] });
  });

  test("is dropped when the model's server changes", async () => {
    const bench = await start({ server: "ollama" });
    await bench.call("request", LESSON);
    await listing(bench, { server: "llama.cpp" }).pass(5 * MINUTE);
    expect(await traits(bench)).toEqual({ server: "llama.cpp", supports: {}, quirks: [] });
  });
});

describe("capabilities", () => {
  const TOOLS = { requires: { tools: true }, moveOn: [] };

  test("a model that lacks what is required is passed over, whatever escalate_on says", async () => {
    const bench = await start({ supports: { tools: false } });
    expect(await bench.admit(TOOLS)).toMatchObject({ lease: { tier: "cloud" }, skipped: [{ cause: "capability" }] });
    expect(await bench.nextTier({ requires: { vision: true } })).toBe("fast");
  });

  test("supports overrides the list", async () => {
    const bench = await start({ supports: { tools: false } }, { fast: { supports: { tools: true } } });
    expect(await bench.nextTier(TOOLS)).toBe("fast");
  });

  test("a model in unsupported_models is still asked, unless a call is demanded", async () => {
    const file = { ...macAndRouter(), tool_calling: { unsupported_models: ["sm*"] } };
    const bench = listing(await startPool(file), { supports: { tools: false } });
    expect([await bench.nextTier(TOOLS), await bench.nextTier({ ...TOOLS, needsTools: true })]).toEqual([
      "fast",
      "cloud",
    ]);
  });
});

describe.each([
  ["the agent says so", "small", { cloud: true }],
  ["it is LiteLLM's", "small", { server: "litellm" }],
  ["it has one of Ollama's cloud tags", "gpt-oss:120b-cloud", {}],
])("a model is cloud-backed where %s", (_, model, details) => {
  const options = { fast: { model, context_tokens: 8000 }, reliability: { token_budget: { cloud_usd_per_day: 1 } } };
  const listed = { id: model, ...details };
  const byTier = { tiers: ["fast"] };
  const byName = { tiers: ["embeddings"], target: { provider: "home", model }, maxTokens: 0 };

  test.each([byTier, byName])("a local-only client is refused from the first request: %j", async (request) => {
    const bench = await start(listed, options);
    expect((await bench.admit({ ...request, client: LOCAL_ONLY })).refusal.type).toBe("permission_error");
  });

  test("it spends the cloud budget", async () => {
    const bench = await start(listed, options);
    expect((await bench.call("ok", { usd: 1 }, byTier)).cloud).toBe(true);
    expect((await bench.admit(byName)).skipped).toMatchObject([{ category: "budget_exceeded", cloud: true }]);
  });

  test("it is refused without the Ledger, where a local model is served", async () => {
    const config = resolveConfig(macAndRouter(options));
    const probe = async () => ({ status: "ok", models: [listed, { id: "own", contextTokens: 1100 }] });
    const avoid = { providers: [], targets: [], routes: [] };
    const asked = { client: OWNER, avoid, moveOn: [], promptTokens: 100, countedTokens: 100, maxTokens: 4000 };
    const admit = async (request) => (await admitOffline({ config, env: {}, probe }, { ...asked, ...request })).lease;
    expect([await admit(byTier), await admit(byName)]).toEqual([undefined, undefined]);
    expect(await admit({ ...byTier, target: { provider: "home", model: "own" } })).toMatchObject({ maxTokens: 1000 });
  });
});

test("an owner who writes cloud: false keeps LiteLLM's models local", async () => {
  const bench = await start({ server: "litellm", cloud: true }, { home: { cloud: false } });
  expect((await bench.admit({ client: LOCAL_ONLY })).lease).toMatchObject({ tier: "fast", cloud: false });
});

test("embeddings do not go to an agent that has never listed its models", async () => {
  const bench = await startPool(macAndRouter());
  bench.health = async () => ({ status: "down", result: "transient" });
  const target = { provider: "home", model: "text-embedding-3-small" };
  expect(
    (await bench.admit({ tiers: ["embeddings"], target, maxTokens: 0, client: LOCAL_ONLY })).lease,
  ).toBeUndefined();
});
