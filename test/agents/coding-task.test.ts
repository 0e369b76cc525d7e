import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startMlx } from "../stand-ins/index.ts";
import { API_KEY, startGateway } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { AGENTS, runAgent } from "./support/agents.ts";
import { coder, newProject, prose } from "./support/task.ts";

async function startWith(script) {
  const server = await startMlx({ models: ["small", "large"], speedUp: 1000, script });
  onTestFinished(server.stop);
  const tier = (model) => ({ provider: "home", model, context_tokens: 65_536 });
  const gateway = await startGateway({
    providers: { home: { type: "openai", base_url: server.url } },
    tiers: { small: tier("small"), large: tier("large") },
  });
  return { server, gateway: { ...gateway, key: API_KEY } };
}

/** Each agent's own settings file, aimed at another provider on a closed port. */
const ELSEWHERE = "http://127.0.0.1:9";
const OWN_SETTINGS = {
  claude: [".claude/settings.json", { env: { ANTHROPIC_BASE_URL: ELSEWHERE, ANTHROPIC_AUTH_TOKEN: "other" } }],
  codex: [
    ".codex/config.toml",
    `model_provider = "other"\n[model_providers.other]\nname = "Other"\nbase_url = "${ELSEWHERE}"\n`,
  ],
  opencode: [".config/opencode/opencode.json", { $schema: "https://opencode.ai/config.json", model: "other/model" }],
  pi: [".pi/agent/settings.json", { defaultProvider: "other", defaultModel: "model" }],
  qwen: [
    ".qwen/settings.json",
    {
      $version: 4,
      model: { name: "other" },
      modelProviders: { openai: [{ id: "other", baseUrl: ELSEWHERE, envKey: "OTHER_KEY" }] },
    },
  ],
};

test.for(Object.keys(AGENTS))(
  "%s edits the file, though the first tier misbehaves and a stream is cut",
  async (name) => {
    let streamsCut = 0;
    const { server, gateway } = await startWith((shown) => {
      const reply = coder(shown);
      if (!reply.calls) return reply;
      // The client has this text by the time of the cut, so the gateway cannot hide it.
      if (streamsCut++ === 0) return { content: `I will look at the file.\n${prose(400, 1)}`, fault: "drop" };
      return shown.model === "small" ? { calls: [{ name: "summon_wizard", arguments: {} }] } : reply;
    });
    const [path, settings] = OWN_SETTINGS[name];
    const text = typeof settings === "string" ? settings : JSON.stringify(settings);
    const home = scratchFolder({ [path]: text });
    const project = newProject(name);

    const { code, output } = await runAgent(name, gateway, project, { home });

    expect({ code, fixed: project.isFixed() }, output).toEqual({ code: 0, fixed: true });
    const replies = server.books.generations.map(({ reply }) => reply.fault ?? reply.calls?.[0].name);
    expect(replies).toEqual(expect.arrayContaining(["drop", "summon_wizard"]));
    expect(JSON.stringify(server.books.generations.at(-1).shown.messages)).not.toContain("summon_wizard");
    await expect.poll(async () => (await gateway.admin("GET", "/admin/stats")).body.totals.failed).toBe(1);
    // Codex adds a line of its own, that it trusts the project.
    expect(readFileSync(join(home, path), "utf8")).toContain(text);
  },
);

test.for(["claude", "qwen"])("%s edits nothing without permission", async (name) => {
  const { server, gateway } = await startWith(coder);
  const project = newProject(name);
  const { output } = await runAgent(name, gateway, project, { args: ["-p"] });
  expect(JSON.stringify(server.books.generations.map(({ reply }) => reply)), output).toContain("a + b");
  expect(project.isFixed()).toBe(false);
});

test.for(Object.keys(AGENTS))("%s stops at a limit that lasts until tomorrow, and says why", async (name) => {
  const { gateway } = await startWith(coder);
  const { key } = (await gateway.admin("POST", "/admin/keys", { name, limits: { tokens_per_day: 1 } })).body;
  await gateway.chat({}, { key });
  await expect.poll(async () => (await gateway.chat({}, { key })).status).toBe(429);
  const { code, output } = await runAgent(name, { url: gateway.url, key }, newProject(name));
  expect(code, output).toBe(1);
  expect(output).toMatch(/Quota exceeded/);
});
