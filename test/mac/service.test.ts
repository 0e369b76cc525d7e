import { mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { freePort } from "../../bench/support/loopback.ts";
import { linkTarget } from "../../cli/service/agent-command.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { hearthgate, PATIENT, run } from "../start/support.ts";
import { say, startUpstream } from "../support/upstream.ts";
import { held } from "./support/agent.ts";
import { jobIn, macWith, SERVICE } from "./support/mac.ts";

const files = {
  ".dev.vars": "HEARTHGATE_AGENT_SECRET=new\nHEARTHGATE_AGENT_SECRET_PREVIOUS=old\nHEARTHGATE_API_KEY=k3y\n",
};

async function listening(running) {
  await expect.poll(() => running.output, PATIENT).toContain("listening on");
  const [, url] = /listening on (\S+)/.exec(running.output);
  const body = JSON.stringify({ model: "m", stream: true, messages: [] });
  return (key) =>
    fetch(`${url}/chat/completions`, { method: "POST", headers: { authorization: `Bearer ${key}` }, body });
}

it("installs a job whose command runs the agent, with both secrets of a rotation and no other, and rotates the logs", async () => {
  const server = await startUpstream({ m: say("Hello") });
  const mac = macWith({ files });
  const installed = await mac.run(`service install --port ${await freePort()} --upstream ${server.url}`);
  expect(installed.code, installed.output).toBe(0);
  expect(mac.files().filter(({ path }) => path.includes(SERVICE))).toMatchObject([
    { mode: 0o600, text: "HEARTHGATE_AGENT_SECRET=new\nHEARTHGATE_AGENT_SECRET_PREVIOUS=old\n" },
  ]);

  const { command, folder, plist } = jobIn(mac.home, "agent");
  expect(plist).toMatch(/<key>KeepAlive<\/key>\s*<true\/>/);
  const log = (name) => join(mac.home, "Library/Logs", `hearthgate-${name}`);
  mkdirSync(dirname(log("")));
  writeFileSync(log("tunnel.log"), Buffer.alloc(6e6));
  writeFileSync(log("agent.log"), "short");
  const chat = await listening(run(command[0], command.slice(1), { cwd: folder, env: { HOME: mac.home } }));
  expect(["tunnel.log", "tunnel.log.1", "agent.log"].map((name) => statSync(log(name)).size)).toEqual([0, 6e6, 5]);
  const statuses = await Promise.all(["new", "old", "k3y"].map(async (key) => (await chat(key)).status));
  expect(statuses).toEqual([200, 200, 401]);
});

it("replaces a job that is running, reports on it, and removes it with its secrets", async () => {
  const mac = macWith({ files });
  expect(await mac.run("service status")).toEqual({ code: 1, output: expect.stringMatching(/agent +not installed/) });
  const port = await freePort();
  for (const line of [`service install --port ${port}`, "service install"]) expect((await mac.run(line)).code).toBe(0);
  expect(jobIn(mac.home, "agent").command.slice(-2)).toEqual(["--port", String(port)]);
  expect(await mac.run("service status")).toEqual({
    code: 0,
    output: expect.stringContaining("running (process 4242)"),
  });

  for (let twice = 0; twice < 2; twice++) expect((await mac.run("service uninstall")).code).toBe(0);
  expect(mac.state().jobs).toEqual({});
  expect(mac.files().filter(({ path }) => path.startsWith(mac.home))).toEqual([]);
});

it("on a Mac with no configuration, dials the gateway that it is given, and remembers it", async () => {
  const mac = macWith({ files });
  await mac.run(
    `service install --gateway https://g.example/v1 --provider studio --keep-awake --port ${await freePort()}`,
  );
  expect(jobIn(mac.home, "awake").command).toEqual(["/usr/bin/caffeinate", "-s"]);
  expect((await mac.run("service install --no-keep-awake")).code).toBe(0);
  expect(jobIn(mac.home, "agent").command.join(" ")).toContain("agent --gateway https://g.example --provider studio");
  expect(Object.keys(mac.state().jobs)).toEqual(["dev.hearthgate.agent"]);
});

it("works out from the configuration whether the agent dials, and as whom", () => {
  const gateway = "https://g.example";
  const target = (names, site = {}, url = gateway) => {
    const providers = Object.fromEntries(names.map((name) => [name, { link: true }]));
    return linkTarget(site, resolveConfig({ providers, tiers: {} }), url);
  };
  expect(target(["mac"])).toEqual({ gateway, providers: ["mac"] });
  expect(target(["renamed"], { providers: ["mac"] })).toEqual({ gateway, providers: ["renamed"] });
  expect(target(["a", "b"], { providers: ["b"] })).toEqual({ gateway, providers: ["b"] });
  expect(target([])).toBeUndefined();
  expect(target(["other"], { tunnel: { id: "t" } })).toBeUndefined();
  expect(() => target(["a", "b"])).toThrow("--provider");
  expect(() => target(["mac"], {}, "")).toThrow("hearthgate deploy");
  expect(() => target(["mac"], {}, "http://g.example")).toThrow("unencrypted");
});

it.each([
  [{ files, state: { crashing: { exitCode: 78 } } }, /exit code 78; see .*hearthgate-agent\.log/],
  [{ files, state: { crashing: { signal: "Killed: 9", restarted: true } } }, /stopped with signal Killed: 9/],
  [{ files, state: { failing: "bootstrap" } }, /bad day.*logged in at the screen/s],
  [{ files, programs: [] }, /needs macOS's launchd/],
  [{}, /HEARTHGATE_AGENT_SECRET is not set/],
])("says why an install failed (%#)", async (options, message) => {
  const result = await macWith(options).run(`service install --port ${await freePort()}`);
  expect(result).toEqual({ code: 1, output: expect.stringMatching(message) });
});

it("`agent` makes its secret, keeps to its limits, and finishes a generation after SIGTERM", async () => {
  const slow = held(say("Hello", { size: 100 }));
  const server = await startUpstream({ m: slow.answer });
  const mac = macWith({ env: { HEARTHGATE_AGENT_MAX_CONCURRENCY: "1", HEARTHGATE_AGENT_MAX_QUEUE: "0" } });
  const running = hearthgate(["agent", "--port", "0", "--upstream", server.url], mac.options());
  const chat = await listening(running);
  const secret = mac.secrets().HEARTHGATE_AGENT_SECRET;
  const answer = chat(secret);
  await expect.poll(() => server.calls, PATIENT).toHaveLength(1);
  expect((await chat(secret)).status).toBe(429);

  running.child.kill("SIGTERM");
  await expect.poll(() => running.output, PATIENT).toContain("Stopping");
  slow.release();
  expect(await (await answer).text()).toMatch(/Hello.*\[DONE\]/s);
  expect(await running.exited).toBe(0);
  expect(running.output).not.toContain(secret);
});

it.each([
  ["agent --port 0 --upstream localhost:11434", {}, "is not a model server's URL"],
  ["agent --port 0", { HEARTHGATE_AGENT_MAX_QUEUE: "many" }, "HEARTHGATE_AGENT_MAX_QUEUE must be a whole number"],
])("refuses %s %j", async (line, env, message) => {
  expect(await macWith({ files }).run(line, env)).toEqual({ code: 1, output: expect.stringContaining(message) });
});
