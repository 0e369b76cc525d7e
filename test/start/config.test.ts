import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { describe, expect, it } from "vitest";
import { packageFile } from "../../cli/assets.ts";
import { loadConfig } from "../../cli/config-file.ts";
import { childOf, follow, SCHEMA } from "../../src/config/check/schema.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { scratchFolder } from "../support/scratch.ts";

const load = (content) => loadConfig(join(scratchFolder({ "hearthgate.yaml": content }), "hearthgate.yaml"));

const CLEAN = `# Café
providers:
  mac:
    type: agent
    base_url: https://mac.example.com/v1
    enabled: true
    keys:
      - label: one
        key_env: MAC_KEY
tiers:
  fast:
    provider: mac
    model: qwen3:4b
    context_tokens: 32768
tool_calling:
  unsupported_models: [gemma*]
`;

describe("a file as people save it gives the same configuration as a clean one", () => {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  it.each([
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16", utf16(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`)],
    ["big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["UTF-16 with no mark", utf16(CLEAN)],
    ["a code page in a comment", Buffer.from(CLEAN, "latin1")],
    ["a Markdown fence", `\`\`\`yaml\n${CLEAN}\`\`\`\n`],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["tabs", CLEAN.replaceAll("  ", "\t")],
    ["a tab on one line", CLEAN.replace("    enabled", "\tenabled")],
    ["no-break spaces", CLEAN.replaceAll(" ", "\u00a0")],
    ["a quoted number", CLEAN.replace("32768", '"32768"')],
    ["underscores in a number", CLEAN.replace("32768", "32_768")],
    ["yes", CLEAN.replace("true", "Yes")],
    ["a capital in a choice", CLEAN.replace("agent", "Agent")],
    ["curly quotes", CLEAN.replace("qwen3:4b", "“qwen3:4b”")],
    ["a trailing slash", CLEAN.replace("/v1", "/v1/")],
    ["no /v1", CLEAN.replace("/v1", "")],
    ["a route's whole URL", CLEAN.replace("/v1", "/v1/chat/completions")],
    ["a pasted newline", CLEAN.replace("MAC_KEY", '"MAC_KEY\\n"')],
    ["one item for a list", CLEAN.replace("[gemma*]", "gemma*")],
    ["empty sections", `${CLEAN}aliases:\nreliability:\n  escalation:\n    cloud_fallback:\n`],
    ["a merged anchor", CLEAN.replace("provider: mac", "<<: &home { provider: mac }")],
  ])("%s", (_, content) => {
    expect(load(content)).toEqual(load(CLEAN));
  });
});

describe("a mistake names its file, line, key and fix", () => {
  const SECRET = "gsk_0123456789abcdefghijklmnopqrstuv";
  const edit = (from, to) => CLEAN.replace(from, to);
  const add = (line) => CLEAN + line;
  it.each([
    [edit("base_url", "baseUrl"), ':5: providers.mac.baseUrl: unknown key. Did you mean "base_url"?'],
    [edit("model:", "modle:"), ':13: tiers.fast.modle: unknown key. Did you mean "model"?'],
    [edit("providers", "provider"), ':2: provider: unknown key. Did you mean "providers"?'],
    [edit("agent", "agnet"), ':4: providers.mac.type: "agnet" does not fit. Did you mean "agent"?'],
    [
      edit("provider: mac", "provider: mca"),
      ':12: tiers.fast.provider: no provider is named "mca". Did you mean "mac"?',
    ],
    [edit("provider: mac", "provider: constructor"), 'no provider is named "constructor". Use one of: mac.'],
    [edit("    model: qwen3:4b\n", ""), ':11: tiers.fast: "model" is missing'],
    [edit(/ +base_url.*\n/, ""), ':3: providers.mac: "base_url" is missing'],
    [edit("32768", "32k"), ':14: tiers.fast.context_tokens: "32k" does not fit. Write a whole number'],
    [edit("32768", "32.000"), '"32.000" does not fit'],
    [edit("32768", "-1"), "-1 is too small. Use 1 or more."],
    [edit("https://", ""), ":5: providers.mac.base_url: is not a URL. Start it with http"],
    [edit("https://", `https://me:${SECRET}@`), "holds a user name or password"],
    [edit("/v1", `/v1?key=${SECRET}`), "has a query"],
    [edit("MAC_KEY", SECRET), ":9: providers.mac.keys[0].key_env: takes the name of a variable"],
    [edit("MAC_KEY", "$MAC_KEY"), "Write MAC_KEY."],
    [edit("MAC_KEY", "HEARTHGATE_ADMIN_KEY"), "must never leave the gateway"],
    [edit("enabled: true", `api_key: ${SECRET}`), ":6: providers.mac.api_key: unknown key. Put a key in .dev.vars"],
    [edit("enabled: true", `enabled: ${SECRET}`), "Write true or false"],
    [edit("enabled: true", "binding: LEDGER"), ":6: providers.mac.binding: this name is taken"],
    [edit("enabled: true", "binding: LINK"), ":6: providers.mac.binding: this name is taken"],
    [edit("enabled: true", "error_rules: [{ class: auth }]"), "error_rules[0]: matches nothing"],
    [edit("label: one", "expires_at: 2027-02-30"), ":8: providers.mac.keys[0].expires_at: is not a date"],
    [edit("tiers:", "      - { label: one, key_env: B }\ntiers:"), ':10: providers.mac.keys[1].label: "one" is also'],
    [edit("fast:", "très vite:"), ":11: tiers.très vite: A name travels in headers"],
    [edit("fast:", "auto:"), "tiers.auto: this name already means the head of the chain"],
    [edit("[gemma*]", "[*gemma]"), ":16: a value that starts with * is a YAML alias"],
    [edit("    enabled", "   enabled"), ":6: is not valid YAML"],
    [edit("enabled: true", "type: openai"), ':6: "type" is written twice'],
    [add("aliases: { fast: fast }"), ":17: aliases.fast: this name already means a tier"],
    [
      add("groups: { panel: { tiers: [fats] } }"),
      'groups.panel.tiers[0]: no tier is named "fats". Did you mean "fast"?',
    ],
    [add("loop_detection: {}"), "It belongs under reliability"],
    [add("reliability: { escalation: { chain: [fast, premium] } }"), "cloud_fallback, which adds it"],
    [
      add("reliability:\n  token_budget:\n    cloud_usd_per_day:"),
      ":19: reliability.token_budget.cloud_usd_per_day: has no",
    ],
    [add("cache: { semantic: { provider: nope, model: m } }"), 'no provider is named "nope"'],
    [add("aliases: &a { x: *a }"), "cannot be expanded"],
    [add("\u001b[2J: 1"), "\\u{1b}[2J: unknown key"],
    [Buffer.from(edit("one", "été"), "latin1"), ":8: has a character that is not UTF-8"],
    ["providers: {}\ntiers: {}", ":2: tiers: is empty"],
    ["# nothing yet\n", ":1: holds no configuration"],
    ["{\\rtf1 providers}", "is rich text"],
  ])("%#: $1", (content, expected) => {
    const [message, ...others] = mistakesOf(content);
    expect(message).toContain("hearthgate.yaml");
    expect(message).toContain(expected);
    expect(message).not.toContain(SECRET);
    expect(others).toEqual([]);
  });

  it("tells mistakes of shape and of names together, in the order of their lines", () => {
    const content = `${CLEAN.replace("true", "maybe").replace("provider: mac", "provider: pc")}cahce: {}`;
    expect(mistakesOf(content).map((line) => /:(\d+):/.exec(line)[1])).toEqual(["6", "12", "17"]);
  });

  function mistakesOf(content) {
    try {
      load(content);
    } catch (error) {
      expect(error.name).toBe("CliError");
      return error.message.split("\n");
    }
    throw new Error("The file loaded.");
  }
});

it("reads a tier's params as a request would have them", () => {
  const withParams = (params) =>
    `providers: { mac: { link: true } }\ntiers: { a: { provider: mac, model: m, params: ${params} } }`;
  const written =
    "{ temperature: 0.6, stop: [1], reasoning_effort: none, chat_template_kwargs: { enable_thinking: false } }";
  expect(load(withParams(written)).tiers.a[0].params).toEqual({
    temperature: 0.6,
    stop: ["1"],
    reasoning_effort: "none",
    chat_template_kwargs: { enable_thinking: false },
  });
  expect(() => load(withParams("{ n: 4 }"))).toThrow(/tiers.a.params: sets "n"/);
});

it("keeps a model's name as written, though it looks like a number", () => {
  expect(load(CLEAN.replace("qwen3:4b", "3.10")).tiers.fast[0].model).toBe("3.10");
});

it("chains tiers in file order, even when their names are numbers", () => {
  const tiers = ["b", "2", "1"].map((name) => `  ${name}: { provider: mac, model: m }\n`).join("");
  const { chain } = load(CLEAN.replace("tiers:\n", `tiers:\n${tiers}`)).reliability.escalation;
  expect(chain).toEqual(["b", "2", "1", "fast"]);
});

it("lifts the cloud cap only for a written null", () => {
  const config = load(`${CLEAN}reliability: { token_budget: { cloud_usd_per_day: null } }`);
  expect(config.reliability.token_budget.cloud_usd_per_day).toBeNull();
});

describe("hearthgate.schema.json", () => {
  const resolved = resolveConfig({
    providers: { mac: { base_url: "http://localhost/v1", keys: [{ key_env: "KEY" }] } },
    tiers: { fast: { provider: "mac", model: "m" } },
    groups: { panel: { tiers: ["fast"] } },
    cache: { semantic: { provider: "mac", model: "m" } },
  });

  function* keysOf(schema, value, path = "") {
    const node = follow(schema, value);
    if (node.items) yield* keysOf(node.items, value?.[0], path);
    const named = typeof node.additionalProperties === "object";
    for (const key of Object.keys((named ? value : node.properties) ?? {})) {
      if (!named)
        yield { key, path: path + key, node: node.properties[key], value: value?.[key], filled: Boolean(value) };
      yield* keysOf(childOf(node, key), value?.[key], `${path}${key}.`);
    }
  }
  const keys = [...keysOf(SCHEMA, resolved)];

  it("is a valid schema, and accepts every default", () => {
    const fits = new Ajv({ keywords: ["patternErrorMessage"], allowUnionTypes: true }).compile(SCHEMA);
    // A provider's name is its key in the file.
    fits(JSON.parse(JSON.stringify(resolved), (key, value) => (key === "name" ? undefined : value)));
    expect(fits.errors).toBeNull();
  });

  it("shows editors the defaults that the gateway uses", () => {
    const shown = keys.filter(({ node, filled }) => filled && "default" in node);
    expect(shown.length).toBeGreaterThan(60);
    for (const { path, node, value } of shown) expect(node.default, path).toEqual(value);
  });

  it("has every key described, and documented", () => {
    const docs = readFileSync(packageFile("docs/configuration.md"), "utf8");
    const lacking = keys.filter(({ key, node }) => !node.description || !new RegExp(`\\b${key}\\b`).test(docs));
    expect(lacking.map(({ path }) => path)).toEqual([]);
  });
});
