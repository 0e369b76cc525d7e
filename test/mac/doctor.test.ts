import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { freePort } from "../../bench/support/loopback.ts";
import { configText } from "../../cli/config-file.ts";
import { ADMIN_KEY, AGENT_SECRET, API_KEY, startGateway } from "../support/gateway.ts";
import { callTool, say } from "../support/upstream.ts";
import { agentOn, agentOnStandIn, ollamaWith, serverWith } from "./support/agent.ts";
import { macWith } from "./support/mac.ts";
import { startTunnel } from "./support/tunnel.ts";

const weather = callTool("get_weather", { city: "Oslo" });
const ACCESS = { client_id_env: "ACCESS_ID", client_secret_env: "ACCESS_SECRET" };

/** The whole path: a stand-in Ollama, the agent, the tunnel simulator, the gateway and a stand-in OpenRouter. */
async function wholePath(models, jobs) {
  const ollama = await ollamaWith(models);
  const agent = await agentOn([ollama]);
  const tunnel = await startTunnel(agent.url, { access: { id: "the-id", secret: "the-token" } });
  const account = {
    "/v1/models": { data: [{ id: "paid", pricing: { prompt: "0.000003", completion: "0.000015" } }] },
    "/v1/key": { data: { limit_remaining: null } },
    "/v1/credits": { data: { total_credits: 20, total_usage: 7.5 } },
  };
  const openrouter = await serverWith(account, { paid: weather });
  const file = {
    providers: {
      mac: { type: "agent", base_url: tunnel.url, access: ACCESS },
      openrouter: { base_url: openrouter.url },
    },
    tiers: Object.fromEntries(Object.keys(models).map((model) => [model, { provider: "mac", model }])),
    reliability: { escalation: { cloud_fallback: { model: "paid" } } },
  };
  const secrets = { ACCESS_ID: "the-id", ACCESS_SECRET: "the-token", OPENROUTER_API_KEY: "or-key" };
  const gateway = await startGateway(file, { secrets });
  const variables = {
    ...secrets,
    HEARTHGATE_API_KEY: API_KEY,
    HEARTHGATE_ADMIN_KEY: ADMIN_KEY,
    HEARTHGATE_AGENT_SECRET: AGENT_SECRET,
    HEARTHGATE_STORAGE_KEY: "storage-key",
  };
  const lines = Object.entries({ ...variables, HEARTHGATE_URL: gateway.url }).map((entry) => entry.join("="));
  const mac = macWith({
    files: { "hearthgate.yaml": configText(file), ".dev.vars": lines.join("\n") },
    programs: jobs ? ["launchctl"] : [],
    state: { jobs },
  });
  chmodSync(join(mac.cwd, ".dev.vars"), 0o600);
  const doctor = async (env, flags = "") => {
    const result = await mac.run(`doctor --port ${new URL(agent.url).port} --upstream ${ollama.url}${flags}`, env);
    for (const secret of Object.values(variables)) expect(result.output).not.toContain(secret);
    return result;
  };
  return { ollama, agent, tunnel, account, openrouter, mac, doctor };
}

/** A failure (✗) or a warning (!), with its fix on the next line. */
const finding = (mark, text, fix) => new RegExp(`${mark} .*${text}.*\\n +Fix: .*${fix}`);

it("passes a healthy path, then names each link that is broken, with its fix", async () => {
  const path = await wholePath({
    small: { answer: weather, context: 32768 },
    big: { answer: weather, context: 65536 },
  });
  const { doctor, tunnel, ollama, agent, account } = path;
  const healthy = await doctor();
  expect(healthy.output).toMatch(/with \$12\.50 left.*✓ small made a valid call.*✓ big made.* 0 failed, 0 to look at/s);
  expect(healthy.code).toBe(0);
  expect(ollama.calls.filter(({ body }) => body.tools).map(({ body }) => body.model)).toEqual(["small", "big"]);
  expect(path.openrouter.calls).toEqual([]);

  const stranger = await doctor({ HEARTHGATE_AGENT_SECRET: "x", HEARTHGATE_API_KEY: "x", HEARTHGATE_ADMIN_KEY: "x" });
  expect(stranger.code).toBe(1);
  expect(stranger.output).toMatch(finding("✗", "the agent has another secret", "service install"));
  expect(stranger.output).toMatch(/refused HEARTHGATE_API_KEY.*refused HEARTHGATE_ADMIN_KEY/s);

  const noGateway = ` --url http://127.0.0.1:${await freePort()}`;
  const login = { access: { ...tunnel.access, loginUrl: "http://127.0.0.1:1/login" } };
  for (const [change, env, expected] of [
    [{}, { ACCESS_SECRET: "x" }, finding("✗", "Access refused \\(403", "Service Auth")],
    [login, { ACCESS_SECRET: "x" }, finding("✗", "login page \\(302", "Service Auth")],
    [{ access: undefined }, {}, finding("!", "without the service token", "Access application")],
    [
      { origin: new URL(ollama.url).origin },
      {},
      finding("✗", "answers without the agent's secret", "never to a model"),
    ],
    [{ origin: "http://127.0.0.1:1" }, {}, finding("✗", "the agent is not \\(502", "service install")],
  ]) {
    Object.assign(tunnel, change);
    const { output } = await doctor(env, noGateway);
    expect(output).toMatch(expected);
    expect(output).toMatch(finding("✗", "No gateway answers", "--url"));
  }

  tunnel.state = "down";
  account["/v1/credits"].data.total_usage = 20;
  delete account["/v1/models"];
  ollama.stop();
  await agent.stop();
  const { output } = await doctor();
  expect(output).toMatch(finding("✗", "No model server answers", "Start Ollama"));
  expect(output).toMatch(finding("✗", "Nothing answers at", "hearthgate agent"));
  expect(output).toMatch(finding("✗", "not connected \\(530", "Wake the Mac"));
  expect(output).toMatch(finding("!", "No price is known for paid on openrouter", "real price"));
  expect(output).toMatch(finding("✗", "no credit left", "Add credit"));
  expect(output).toMatch(/✗ small failed: .*the tunnel is not connected/);
  expect(path.openrouter.calls).toEqual([]);
});

it("finds Ollama's 4k context, a model that makes no call, a missing model, a dead job and open secrets", async () => {
  const models = { chatty: { answer: say("It is sunny."), context: 8192 }, short: { answer: weather, context: 4096 } };
  const { doctor, mac, openrouter } = await wholePath(models, { "dev.hearthgate.agent": { exitCode: 1 } });
  chmodSync(join(mac.cwd, ".dev.vars"), 0o644);
  const edited = mac
    .read("hearthgate.yaml")
    .replace("model: chatty", "model: chatty\n    context_tokens: 32768\n  gone: { provider: mac, model: absent }");
  writeFileSync(join(mac.cwd, "hearthgate.yaml"), edited);

  const { code, output } = await doctor();
  expect(code).toBe(1);
  expect(output).toMatch(finding("!", "short has 4096 tokens.*4k default", "OLLAMA_CONTEXT_LENGTH"));
  expect(output).toMatch(finding("✗", "chatty failed", "trained for tool calls"));
  expect(openrouter.calls).toEqual([]);
  expect(output).toMatch(finding("✗", "8192 tokens of context, but context_tokens says 32768", "Set context_tokens"));
  expect(output).toMatch(finding("✗", "has no model absent", "ollama pull absent"));
  expect(output).toMatch(finding("!", "Its tiers are not this file's", "hearthgate start"));
  expect(output).toMatch(finding("✗", "launchd job is stopped with exit code 1", "service install"));
  expect(output).toMatch(finding("!", "Other users can read", "chmod 600"));
});

it("tells the context that the agent gives Ollama from the 4k that a direct call gets", async () => {
  const models = ["direct", "set"].map((id) => ({ id, sizeGb: 1, contextGb: 0.01 }));
  const script = () => ({ calls: [{ name: "get_weather", arguments: { city: "Oslo" } }] });
  const { server, agent } = await agentOnStandIn("ollama", { models, script }, { memoryBytes: 2 ** 30 });
  const file = {
    providers: { mac: { type: "agent", base_url: `${agent.url}/v1` }, plain: { type: "openai", base_url: server.url } },
    tiers: {
      direct: { provider: "plain", model: "direct" },
      set: { provider: "mac", model: "set", context_tokens: 50_000 },
    },
  };
  const { url } = await startGateway(file);
  const variables = `HEARTHGATE_URL=${url}\nHEARTHGATE_API_KEY=${API_KEY}\nHEARTHGATE_AGENT_SECRET=${AGENT_SECRET}`;
  const mac = macWith({ files: { "hearthgate.yaml": configText(file), ".dev.vars": variables } });
  const { output } = await mac.run(`doctor --port ${new URL(agent.url).port} --upstream ${server.url}`);
  expect(output).toMatch(finding("!", "direct has 4096 tokens", "through the local agent"));
  expect(output).toContain("✓ set: set has 50000 tokens of context");
});
