import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { AGENTS } from "../../cli/launch/agents/index.ts";
import { findClientGateway } from "../../cli/launch/connection.ts";
import { parseSettings, readSettings } from "../../cli/launch/settings.ts";
import { scratchFolder } from "../support/scratch.ts";
import { KEY } from "./support.ts";

const CONNECTION = { origin: "https://home.example", model: "qwen3.5:9b", contextTokens: 32_768, outputTokens: 8192 };

function prepare(name, { args = [], env = {} } = {}) {
  const tempDir = scratchFolder();
  const absent = join(scratchFolder(), "absent");
  const isolated = { PI_CODING_AGENT_DIR: absent, QWEN_CODE_SYSTEM_SETTINGS_PATH: absent, ...env };
  return { tempDir, ...AGENTS[name].prepare(CONNECTION, { key: KEY, args, env: isolated, tempDir }) };
}

test.for(["claude", "codex", "opencode", "pi", "qwen"])("%s gets the key in no argument and no file", (name) => {
  const { args = [], env, tempDir } = prepare(name);
  const files = readdirSync(tempDir).map((file) => readFileSync(join(tempDir, file), "utf8"));
  expect([...args, ...files].join()).not.toContain(KEY);
  const given = JSON.stringify([args, env, files]);
  const printed = Object.values(AGENTS[name].settings(CONNECTION)).join();
  for (const fact of ["https://home.example", "qwen3.5:9b", "32768"]) {
    expect(given).toContain(fact);
    expect(printed).toContain(fact);
  }
  expect(printed).toContain("HEARTHGATE_API_KEY");
});

test.for([
  ["claude", [], ["--permission-mode", "default"]],
  ["claude", ["--permission-mode=plan"], []],
  ["claude", ["-p", "--", "--permission-mode"], ["--permission-mode", "default"]],
  ["qwen", [], ["--approval-mode", "default"]],
  ["qwen", ["-y"], []],
])("%s with %j asks before it acts, unless the user chose a mode", ([name, args, added]) => {
  expect(prepare(name, { args }).args).toEqual(added);
});

test("Claude Code loses the variables that lead to another provider, and no others", () => {
  const env = { ANTHROPIC_API_KEY: "k", CLAUDE_CODE_USE_BEDROCK: "1", CLAUDE_CODE_USE_POWERSHELL_TOOL: "1" };
  expect({ ...env, ...prepare("claude", { env }).env }).toMatchObject({
    ANTHROPIC_API_KEY: undefined,
    CLAUDE_CODE_USE_BEDROCK: undefined,
    CLAUDE_CODE_USE_POWERSHELL_TOOL: "1",
  });
});

test("a model's name stays text in the lines printed for a shell", () => {
  const model = `it's $(echo x) "a"`;
  const [lines] = Object.values(AGENTS.claude.settings({ ...CONNECTION, model }));
  const script = `claude() { printf %s "$ANTHROPIC_MODEL $ANTHROPIC_AUTH_TOKEN"; }\n${lines}`;
  const env = { PATH: process.env.PATH, HEARTHGATE_API_KEY: KEY };
  expect(execFileSync("sh", ["-c", script], { env, encoding: "utf8" })).toBe(`${model} ${KEY}`);
});

test("opencode keeps the user's own inline settings, and takes images", () => {
  const { env } = prepare("opencode", { env: { OPENCODE_CONFIG_CONTENT: '{"permission":{"bash":"deny"}}' } });
  const { permission, provider } = JSON.parse(env.OPENCODE_CONFIG_CONTENT);
  expect(permission).toEqual({ bash: "deny" });
  expect(provider.hearthgate.models["qwen3.5:9b"].modalities.input).toContain("image");
});

test("Qwen Code keeps an administrator's rules", () => {
  const system = scratchFolder({ "settings.json": '{"security":{"folderTrust":{"enabled":true}}}' });
  const { env } = prepare("qwen", { env: { QWEN_CODE_SYSTEM_SETTINGS_PATH: join(system, "settings.json") } });
  expect(readSettings(env.QWEN_CODE_SYSTEM_SETTINGS_PATH).security).toEqual({
    folderTrust: { enabled: true },
    auth: { selectedType: "openai" },
  });
  expect(env.QWEN_CODE_SYSTEM_DEFAULTS_PATH).toBe(join(system, "system-defaults.json"));
});

test("pi sees the user's files and keeps its new sessions, and the user's settings stay as they were", () => {
  const settings = '{ "theme": "light", "packages": ["../tools"] }';
  const user = scratchFolder({ "settings.json": settings, "AGENTS.md": "Be brief." });
  const { env, afterExit } = prepare("pi", { env: { PI_CODING_AGENT_DIR: user } });
  const folder = env.PI_CODING_AGENT_DIR;
  expect(readFileSync(join(folder, "AGENTS.md"), "utf8")).toBe("Be brief.");
  expect(readSettings(join(folder, "settings.json"))).toMatchObject({
    theme: "light",
    packages: [join(user, "../tools")],
    compaction: { modelOverrides: { "hearthgate/qwen3.5:9b": { reserveTokens: 8192, keepRecentTokens: 8192 } } },
  });

  mkdirSync(join(folder, "sessions"));
  writeFileSync(join(folder, "sessions/first.jsonl"), "{}");
  afterExit();
  expect(readdirSync(user, { recursive: true }).sort()).toEqual([
    "AGENTS.md",
    "sessions",
    "sessions/first.jsonl",
    "settings.json",
  ]);
  expect(readFileSync(join(user, "settings.json"), "utf8")).toBe(settings);
});

test("settings may have comments and trailing commas, and broken ones are named", () => {
  const text = '\ufeff{ // note\n "url": "http://a/*b*/,]", /* "x" */ "list": [1,], }';
  expect(parseSettings(text, "file")).toEqual({ url: "http://a/*b*/,]", list: [1] });
  expect(() => parseSettings("{ broken", "my.json")).toThrow("my.json does not hold a JSON object");
});

test("a project's .dev.vars cannot name a remote gateway for the key in the user's environment", () => {
  const before = process.cwd();
  process.chdir(scratchFolder({ ".dev.vars": "HEARTHGATE_URL=https://other.example\nHEARTHGATE_API_KEY=theirs" }));
  onTestFinished(() => {
    process.chdir(before);
    vi.unstubAllEnvs();
  });
  vi.stubEnv("HEARTHGATE_URL", "").stubEnv("HEARTHGATE_API_KEY", KEY);
  expect(() => findClientGateway(undefined)).toThrow("name it with --url");
  expect(findClientGateway("other.example").key).toBe(KEY);
  vi.stubEnv("HEARTHGATE_API_KEY", "");
  expect(findClientGateway(undefined)).toMatchObject({ origin: "https://other.example", key: "theirs" });
});
