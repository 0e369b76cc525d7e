// The real gateway and the real agent, with the tunnel simulator between them.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { PATIENT } from "../start/support.ts";
import { AGENT_SECRET, startGateway, user } from "../support/gateway.ts";
import { callTool, say, stall, startUpstream } from "../support/upstream.ts";
import { agentOn, held, ollamaWith } from "./support/agent.ts";
import { startTunnel } from "./support/tunnel.ts";

const TOKEN = { id: "the-id", secret: "the-token" };
const RECOVERING = { circuit_breaker: { cooldown_seconds: 0.3, health_probe_seconds: 0.3 } };

async function home({ answer = say("home"), context, agent: agentOptions, tunnel: settings, reliability } = {}) {
  const ollama = await ollamaWith({ small: { answer, context }, big: { answer, context } });
  const cloud = await startUpstream({ paid: say("cloud") });
  const agent = await agentOn([ollama], agentOptions);
  const tunnel = await startTunnel(agent.url, { access: TOKEN, ...settings });
  const access = { client_id_env: "ACCESS_ID", client_secret_env: "ACCESS_SECRET" };
  const file = {
    providers: { mac: { type: "agent", base_url: tunnel.url, access }, paid: { base_url: cloud.url, cloud: true } },
    tiers: {
      small: { provider: "mac", model: "small" },
      big: { provider: "mac", model: "big" },
      cloud: { provider: "paid", model: "paid" },
    },
    reliability,
  };
  const gateway = await startGateway(file, { secrets: { ACCESS_ID: TOKEN.id, ACCESS_SECRET: TOKEN.secret } });
  return {
    agent,
    tunnel,
    cloud,
    gateway,
    /** The generations that reached the model server, and those that were sent towards it. */
    generations: () => ollama.calls.filter(({ path }) => path.endsWith("/completions")),
    sent: () => tunnel.requests.filter(({ method }) => method === "POST"),
    tier: async (body) => (await gateway.chat(body)).header("tier"),
  };
}

it("a request goes home past Access and the agent, and their secrets go no further", async () => {
  const { gateway, generations, sent } = await home();
  const stream = gateway.openai.chat.completions.stream({ model: "auto", messages: [user("Hello")] });
  expect(await stream.finalContent()).toBe("home");
  expect(sent()[0].headers.authorization).toBe(`Bearer ${AGENT_SECRET}`);
  expect(JSON.stringify(generations()[0].headers)).not.toMatch(/test-|the-token/);
});

it("tells each fault of the path apart, goes to the cloud, and comes home once it is mended", async () => {
  const { gateway, tunnel, cloud, tier } = await home({ reliability: RECOVERING });
  const login = await startUpstream();
  const stranger = await agentOn([login], { secrets: ["another-secret"] });
  const seenByLogin = () => [...login.probes, ...login.calls].filter(({ path }) => path === "/v1/login");
  const healthy = { state: "up", origin: tunnel.origin, access: TOKEN };
  const revoked = { ...TOKEN, secret: "a-newer-token" };

  for (const [fault, category, reason] of [
    [{ state: "down" }, "server_error", /tunnel is not connected.*530/],
    [{ origin: "http://127.0.0.1:1" }, "server_error", /agent is not running.*502/],
    [{ access: revoked }, "upstream_refused", /Access refused.*403/],
    [{ access: { ...revoked, loginUrl: `${login.url}/login` } }, "upstream_refused", /login page.*302/],
    [{ origin: stranger.url }, "upstream_refused", /refused the secret.*401/],
  ]) {
    Object.assign(tunnel, fault);
    const { body, text } = await gateway.chat();
    expect(body.hearthgate.tier).toBe("cloud");
    expect(body.hearthgate.attempts[0].reason).toMatch(reason);
    // A probe may have found the fault just before the request came.
    expect([category, "circuit_open"]).toContain(body.hearthgate.attempts[0].category);
    expect(text).not.toMatch(/127\.0\.0\.1|the-token|test-agent/);
    expect((await gateway.admin("GET", "/admin/status")).body.macs[0]).toMatchObject({ state: "offline" });

    Object.assign(tunnel, healthy);
    await expect.poll(tier, PATIENT).toBe("small");
  }
  expect(seenByLogin()).toEqual([]);
  expect(JSON.stringify(cloud.calls.map(({ headers }) => headers))).not.toMatch(/the-token|test-agent/);
});

it("with the Mac asleep, one request finds out without waiting for a timeout, and later ones skip it", async () => {
  const { gateway, sent, tier } = await home({ tunnel: { state: "asleep", silenceMs: 600_000 } });
  const { body } = await gateway.chat();
  expect(body.hearthgate.tier).toBe("cloud");
  expect(body.hearthgate.attempts[0].reason).toContain("the Mac does not answer");
  const before = sent().length;
  expect(before).toBeLessThanOrEqual(1);
  expect([await tier(), await tier({ model: "big" })]).toEqual(["cloud", "cloud"]);
  expect(sent()).toHaveLength(before);
});

describe("through a prefill that outlasts the tunnel's silence limit", () => {
  const SILENCE_MS = 1500;
  const slow = (response, call) => sleep(SILENCE_MS * 1.5).then(() => say("home")(response, call));
  const through = (heartbeatSeconds, options) =>
    home({ answer: slow, tunnel: { silenceMs: SILENCE_MS }, agent: { heartbeatSeconds }, ...options });

  it("heartbeats keep the line open, and never reach the answer", async () => {
    const { gateway } = await through(0.05);
    const { body } = await gateway.chat();
    expect(body.choices[0].message.content).toBe("home");
    expect(body.hearthgate.attempts).toHaveLength(1);
  });

  it("without them, the tunnel's 524 counts as a timeout, and the model is cancelled", async () => {
    const { gateway, generations } = await through(600, { answer: stall() });
    const { body } = await gateway.chat({ model: "big" });
    expect(body.hearthgate).toMatchObject({ tier: "cloud", attempts: [{ category: "timeout" }, {}] });
    expect(body.hearthgate.attempts[0].reason).toContain("524");
    await expect.poll(() => generations()[0].hungUp, PATIENT).toBe(true);
  });

  it("heartbeats do not put off the gateway's own timeout", async () => {
    const reliability = { timeouts: { first_token_seconds: 0.5 } };
    const { gateway } = await through(0.05, { answer: stall(), reliability });
    const { body } = await gateway.chat({ model: "big" });
    expect(body.hearthgate.attempts[0].reason).toContain("no first token");
  });
});

it("a client that hangs up cancels the model, through the tunnel and the agent", async () => {
  const reliability = { streaming: { commit_after_seconds: 0.1, heartbeat_seconds: 0.1 } };
  const { gateway, generations } = await home({ answer: stall(), reliability });
  const abort = new AbortController();
  const asked = gateway.chat({ stream: true }, { signal: abort.signal }).catch(() => {});
  await expect.poll(generations, PATIENT).toHaveLength(1);
  abort.abort();
  await asked;
  await expect.poll(() => generations()[0].hungUp, PATIENT).toBe(true);
});

it("a full queue on the Mac is waited out, and is no failure", async () => {
  const first = held(say("home"));
  const { gateway, generations, sent, tier } = await home({
    answer: first.answer,
    agent: { maxConcurrency: 1, maxQueue: 0 },
  });
  const running = tier();
  await expect.poll(generations, PATIENT).toHaveLength(1);
  const waiting = gateway.chat({ messages: [user("Me too")] });
  await expect.poll(() => sent().length, PATIENT).toBeGreaterThan(2);
  first.release();
  expect([await running, (await waiting).header("tier")]).toEqual(["small", "small"]);
  expect((await gateway.admin("GET", "/admin/status")).body.tiers[0].targets[0].breaker.failures).toBe(0);
});

it("a prompt too long for the context that the agent reports never reaches the model, even as the first", async () => {
  const { gateway, generations } = await home({ context: 4096 });
  const { header } = await gateway.chat({ messages: [user("A long story. ".repeat(3000))] });
  expect([header("tier"), header("escalation-reason")]).toEqual(["cloud", "context_overflow"]);
  expect(generations()).toEqual([]);
});

it("under sustained memory pressure, complex requests go to the cloud until the Mac recovers", async () => {
  const memory = { level: "warning" };
  const { gateway, tier } = await home({
    answer: (response, call) => (call.body.tools ? callTool("now", {}) : say("home"))(response, call),
    agent: { watchSeconds: 0.05, memorySignal: async () => memory },
    reliability: { ...RECOVERING, memory_pressure: { sustained_seconds: 0 } },
  });
  const complex = { tools: [{ type: "function", function: { name: "now", parameters: { type: "object" } } }] };
  for (let turn = 0; turn < 2; turn++) {
    const { header } = await gateway.chat(complex);
    expect([header("tier"), header("memory-pressure")]).toEqual(["small", "warning"]);
  }

  memory.level = "critical";
  await expect
    .poll(async () => (await gateway.chat(complex)).header("escalation-reason"), PATIENT)
    .toBe("memory_pressure");
  expect([await tier(complex), await tier()]).toEqual(["cloud", "small"]);

  memory.level = "normal";
  await expect.poll(() => tier(complex), PATIENT).toBe("small");
});
