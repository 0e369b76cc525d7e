// The gateway and the local agent are upgraded apart, so each must work with the other's released version.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import OpenAI from "openai";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { packageFile } from "../../cli/assets.ts";
import { agentOn } from "../mac/support/agent.ts";
import { STAND_INS } from "../stand-ins/index.ts";
import { AGENT_SECRET, API_KEY, startGateway, user } from "../support/gateway.ts";
import { longHistory, tools } from "./support.ts";

const RELEASES = ["4efcfa1"];
const root = packageFile("");

const script = ({ tools, cut }) =>
  cut
    ? "From a cut history"
    : tools.length
      ? { content: "Reading.", calls: [{ name: "read", arguments: { path: "a" } }] }
      : "Hi";

async function ollama() {
  const server = await STAND_INS.ollama({
    models: ["m", { id: "vectors", embedding: true }],
    speedUp: Infinity,
    script,
  });
  onTestFinished(server.stop);
  return server;
}

const fileFor = (agent) => ({
  providers: { mac: { type: "agent", base_url: `${agent.url}/v1` } },
  tiers: { local: { provider: "mac", model: "m" } },
});

/** Text, a streamed call and an embedding. Gives the answer to a history that is longer than Ollama's default. */
async function expectToServe(url) {
  const { chat, embeddings } = new OpenAI({ baseURL: `${url}/v1`, apiKey: API_KEY, maxRetries: 0 });
  const ask = (messages) => chat.completions.create({ model: "auto", messages });
  expect((await ask([user("Hello")])).choices[0].message.content).toBe("Hi");
  const streamed = await chat.completions.stream({ model: "auto", messages: [user("Read a")], tools }).finalMessage();
  expect(streamed.tool_calls[0].function).toMatchObject({ name: "read", arguments: '{"path":"a"}' });
  expect((await embeddings.create({ model: "vectors", input: "a", encoding_format: "float" })).data).toHaveLength(1);
  return ask(longHistory(12_000)).then(
    ({ choices }) => choices[0].message.content,
    ({ code }) => code,
  );
}

describe.each(RELEASES)("release %s", (commit) => {
  // A shallow clone or an unpacked archive has no history to take the release from.
  const inHistory = spawnSync("git", ["cat-file", "-e", commit], { cwd: root }).status === 0;
  let folder = "";
  const released = (path) => import(join(folder, path));

  beforeAll(() => {
    if (!inHistory) return;
    folder = realpathSync(mkdtempSync(join(tmpdir(), "hearthgate-release-")));
    const input = execFileSync("git", ["archive", commit], { cwd: root, maxBuffer: 2 ** 26 });
    execFileSync("tar", ["-x", "-C", folder], { input });
    symlinkSync(realpathSync(packageFile("node_modules")), join(folder, "node_modules"));
  });
  afterAll(() => folder && rmSync(folder, { recursive: true, force: true }));

  test.runIf(inHistory)(
    "its local agent works with this gateway, which refuses a history that it would cut",
    async () => {
      const { startAgent } = await released("local-agent/index.ts");
      const quiet = { log() {}, env: { PATH: "/nonexistent" }, drainSeconds: 0 };
      const agent = await startAgent({ port: 0, secrets: [AGENT_SECRET], upstreams: [(await ollama()).url], ...quiet });
      onTestFinished(agent.stop);
      expect(await expectToServe((await startGateway(fileFor(agent))).url)).toBe("context_length_exceeded");
    },
  );

  test.runIf(inHistory)("its gateway works with this local agent, which reads a long history whole", async () => {
    const modules = ["cli/runtime.ts", "scripts/bundle.ts", "src/config/resolve.ts"];
    const [{ startRuntime }, { bundleWorker }, { resolveConfig }] = await Promise.all(modules.map(released));
    const gateway = await startRuntime({
      bundle: await bundleWorker(),
      config: resolveConfig(fileFor(await agentOn([await ollama()]))),
      secrets: { HEARTHGATE_API_KEY: API_KEY, HEARTHGATE_AGENT_SECRET: AGENT_SECRET },
      port: 0,
      onLog() {},
    });
    onTestFinished(gateway.stop);
    expect(await expectToServe(gateway.url)).toBe("Hi");
  });
});
