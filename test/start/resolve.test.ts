import { describe, expect, it } from "vitest";
import { configText } from "../../cli/config-file.ts";
import { configFromServers } from "../../cli/discovered-config.ts";
import { checkConfig } from "../../src/config/check/index.ts";
import { resolveConfig } from "../../src/config/resolve.ts";

const mac = { type: "agent", base_url: "https://mac.example.com/v1" };
const tiers = { fast: { provider: "mac", model: "a" }, big: { provider: "mac", model: "b" } };
const provider = (written) => resolveConfig({ providers: { mac: written }, tiers }).providers.mac;

it.each([
  ["agent", "https://mac.example.com/v1", false],
  ["openai", "http://localhost:1234/v1", false],
  ["openai", "http://[::1]:1234/v1", false],
  ["openai", "http://192.168.1.5:1234/v1", true],
  ["openai", "http://127.0.0.1.example.com/v1", true],
  ["openrouter", "http://127.0.0.1:1234/v1", true],
])("by default a provider of type %s at %s has cloud: %s", (type, base_url, cloud) => {
  expect(provider({ type, base_url }).cloud).toBe(cloud);
});

it.each([
  ["https://api.groq.com/openai/", "https://api.groq.com/openai/v1"],
  ["https://openrouter.ai", "https://openrouter.ai/api/v1"],
  ["https://example.com/v1beta/openai/", "https://example.com/v1beta/openai"],
  ["https://example.com/inference/chat/completions", "https://example.com/inference"],
])("the API at %s has its root at %s", (base_url, root) => {
  expect(provider({ base_url }).base_url).toBe(root);
});

describe("cloud_fallback", () => {
  const resolve = (escalation, providers = {}) =>
    resolveConfig({ providers: { mac, ...providers }, tiers, reliability: { escalation } });

  it("is absent unless written", () => {
    const config = resolve({});
    expect(config.reliability.escalation.chain).toEqual(["fast", "big"]);
    expect(Object.keys(config.providers)).toEqual(["mac"]);
  });

  it("adds premium on the built-in OpenRouter, last in the chain and only once", () => {
    const config = resolve({ cloud_fallback: {} });
    expect(config.reliability.escalation.chain).toEqual(["fast", "big", "premium"]);
    expect(config.tiers.premium).toMatchObject([{ provider: "openrouter", model: "anthropic/claude-sonnet-4.6" }]);
    expect(config.providers.openrouter).toMatchObject({
      type: "openrouter",
      base_url: "https://openrouter.ai/api/v1",
      cloud: true,
      keys: [{ key_env: "OPENROUTER_API_KEY" }],
    });
    for (const chain of [["big"], ["big", "premium"]]) {
      expect(resolve({ chain, cloud_fallback: {} }).reliability.escalation.chain).toEqual(["big", "premium"]);
    }
  });

  it("takes the address and any keys of a providers entry of that name", () => {
    const openrouter = (entry) =>
      resolve({ cloud_fallback: { api_key_env: "A" } }, { openrouter: entry }).providers.openrouter;
    expect(openrouter({ base_url: "http://localhost:1/v1" })).toMatchObject({
      base_url: "http://localhost:1/v1",
      cloud: true,
      keys: [{ key_env: "A" }],
    });
    expect(openrouter({ keys: [{ key_env: "B" }] }).keys).toMatchObject([{ key_env: "B" }]);
  });

  it("never sends OpenRouter's key to another provider", () => {
    const other = { base_url: "https://example.com/v1" };
    expect(resolve({ cloud_fallback: { provider: "other" } }, { other }).providers.other.keys).toEqual([]);
  });
});

describe("tiers from discovered servers", () => {
  const server = (ids, details = {}) => ({ models: ids.map((id) => ({ id, type: "chat", ...details })) });
  /** Through the file's text, so that whatever `setup` would write is known to load. */
  const build = (...servers) => {
    const checked = checkConfig(configText(configFromServers(servers, { agent: mac, openrouter: true })));
    expect(checked.mistakes).toBeUndefined();
    return resolveConfig(checked.file);
  };

  it("runs from small to large, with a chain short enough to reach the cloud", () => {
    const config = build(
      server(["mystery", "mixtral:8x7b", "qwen3:30b-a3b", "gemma3:270m", "mlx/Qwen2.5-1.5B-4bit", "gemma3n:e4b"]),
      server(["phi4"], { sizeBytes: 9e9 }),
    );
    expect(Object.keys(config.tiers).join(" ")).toBe(
      "gemma3:270m mlx/Qwen2.5-1.5B-4bit gemma3n:e4b phi4 qwen3:30b-a3b mixtral:8x7b mystery premium",
    );
    expect(config.reliability.escalation.chain.join(" ")).toBe("gemma3:270m gemma3n:e4b qwen3:30b-a3b mystery premium");
  });

  it("counts a model as cloud when the first server that has it may be cloud-backed", () => {
    const { tiers, providers } = build(
      server(["tiny:1b", "openai/*"], { cloud: true }),
      server(["tiny:1b", "big:70b"]),
    );
    const places = Object.entries(tiers).map(([name, [target]]) => [name, providers[target.provider].cloud]);
    expect(Object.fromEntries(places)).toEqual({ "big:70b": false, "tiny:1b": true, premium: true });
  });

  it("gives any model a usable name of its own", () => {
    const { tiers } = build(server(["auto", "premium", "/models/my model.gguf", "模型", "3.10"]));
    expect(Object.keys(tiers)).toEqual(["auto-2", "premium-2", "my-model.gguf", "model", "3.10", "premium"]);
  });
});
