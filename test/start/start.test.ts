import { exec } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { packageFile } from "../../cli/assets.ts";
import { configText } from "../../cli/config-file.ts";
import { readSecrets } from "../../cli/secrets.ts";
import { builtFile } from "../support/built.ts";
import { tiersOn } from "../support/gateway.ts";
import { scratchFolder } from "../support/scratch.ts";
import { fail, say, startUpstream } from "../support/upstream.ts";
import { fromCheckout, groupOf, hearthgate, PATIENT, run, started } from "./support.ts";

const start = (cwd, args = [], env = {}) => started(hearthgate(["start", "--port", "0", ...args], { cwd, env }));

it("with no model, says how to get one, and its curl line reaches a demo that says so", async () => {
  const cwd = scratchFolder();
  const { output } = await started(fromCheckout(["start", "--port", "0"], { cwd }));
  expect(output).toContain("ollama pull");
  expect(output).not.toContain(readSecrets(cwd, {}).HEARTHGATE_ADMIN_KEY);
  const { stdout } = await promisify(exec)(/curl .*/.exec(output)[0], { env: { PATH: process.env.PATH } });
  expect(JSON.parse(stdout).choices[0].message.content).toContain("scripted demo reply");
  expect(readdirSync(cwd).sort()).toEqual([".dev.vars", ".hearthgate"]);
  expect(readFileSync(builtFile("dist/worker.js"), "utf8")).not.toContain("scripted demo");
});

it("builds tiers from the servers that it finds, and escalates along them through the local agent", async () => {
  const ollama = await startUpstream({ "big:30b": say("big"), "nomic-embed-text": say(""), "small:4b": fail(404) });
  const litellm = await startUpstream({ "gpt-4o": say("paid") });
  const HEARTHGATE_DISCOVER = `litellm=${litellm.url},ollama=${ollama.url}`;
  const { output, chat } = await start(scratchFolder(), [], { HEARTHGATE_DISCOVER });
  expect(output).toMatch(/tried:\n +small:4b +local\n +big:30b +local\n +gpt-4o +cloud\n\n/);
  expect((await chat()).headers.get("x-mlx-stack-tier")).toBe("big:30b");
  expect((await (await chat("gpt-4o")).json()).choices[0].message.content).toBe("paid");
});

it("with --config, uses the secrets beside the file, looks for no server, and keeps its books over a restart", async () => {
  const upstream = await startUpstream({ cloud: say("paid", { usage: { prompt_tokens: 1e6, completion_tokens: 1 } }) });
  const elsewhere = await startUpstream();
  const file = tiersOn(upstream, ["cloud"], { reliability: { token_budget: { cloud_usd_per_day: 1 } } });
  file.providers.paid.keys = [{ key_env: "PAID_KEY" }];
  Object.assign(file.providers, { mini: { link: true }, studio: { link: true } });
  const cwd = scratchFolder({ "conf/h.yaml": configText(file), "conf/.dev.vars": 'PAID_KEY="paid-key\n"\n' });
  const boot = () => start(cwd, ["--config", "conf/h.yaml", "--data", "state"], { HEARTHGATE_DISCOVER: elsewhere.url });

  const first = await boot();
  expect(first.output).toContain(`run \`hearthgate agent --gateway ${new URL(first.url).origin} --provider studio\``);
  await expect.poll(() => first.output, PATIENT).toContain("No price is known for cloud on paid");
  expect((await (await first.chat()).json()).choices[0].message.content).toBe("paid");
  first.child.kill();
  expect(await first.exited).toBe(0);
  expect(upstream.calls[0].headers.authorization).toBe("Bearer paid-key");
  expect(elsewhere.probes).toEqual([]);

  const second = await boot();
  expect(second.key).toBe(first.key);
  expect((await (await second.chat()).json()).error.type).toBe("budget_exceeded");
});

it("runs several gateways that start at once, on one set of secrets; a taken port or folder is refused, and no stop leaves a process", async () => {
  const cwd = scratchFolder();
  const gateways = await Promise.all(["a", "b", "c"].map((data) => start(cwd, ["--data", data])));
  expect(new Set(gateways.map(({ key }) => key)).size).toBe(1);
  expect(readFileSync(join(cwd, ".dev.vars"), "utf8").trim().split("\n")).toHaveLength(4);
  for (const { chat } of gateways) expect((await chat()).status).toBe(200);

  const { port } = new URL(gateways[0].url);
  for (const [args, message] of [
    [["--port", port], `Port ${port} is already in use. Stop what is using it, or choose another with --port.\n`],
    [
      ["--port", "0", "--data", "a"],
      `The gateway on port ${port} is using a. Stop it, or choose another with --data.\n`,
    ],
  ]) {
    const refused = hearthgate(["start", ...args], { cwd });
    expect(await refused.exited).toBe(1);
    expect(refused.output).toBe(message);
  }

  const [a, b, c] = gateways.map(({ child }) => child.pid);
  for (const pid of [a, b, c]) expect(groupOf(pid).join()).toContain("workerd");
  // Ctrl-C reaches the whole process group.
  process.kill(-a, "SIGINT");
  process.kill(b, "SIGTERM");
  process.kill(c, "SIGKILL");
  await expect.poll(() => [a, b, c].map(groupOf), PATIENT).toEqual([[], [], []]);
});

it("stops when the npm that started it is killed", async () => {
  const scripts = { start: `exec node "${packageFile("bin/hearthgate.js")}" start` };
  const cwd = scratchFolder({ "package.json": JSON.stringify({ scripts }) });
  const env = { npm_config_update_notifier: "false" };
  const { child } = await started(run("npm", ["start", "--", "--port", "0"], { cwd, env }));
  child.kill("SIGKILL");
  await expect.poll(() => groupOf(child.pid), PATIENT).toEqual([]);
});

it.each([
  [["--port", "0", "--config", "bad.yaml"], 'bad.yaml:2: teirs: unknown key. Did you mean "tiers"?'],
  [["--port", "0", "--config", "absent.yaml"], "There is no file absent.yaml"],
  [["--port", "0", "--data", "bad.yaml"], "Cannot keep state in bad.yaml"],
  [["--port", "80a"], "Use a number from 0 to 65535"],
])("refuses start %j with a message and no stack", async (args, message) => {
  const refused = hearthgate(["start", ...args], { cwd: scratchFolder({ "bad.yaml": "providers: {}\nteirs: {}" }) });
  expect(await refused.exited).toBe(1);
  expect(refused.output).toContain(message);
  expect(refused.output).not.toContain("    at ");
});

it("the demo shows each fault being caught, for its own reason", async () => {
  const demo = fromCheckout(["demo"], { cwd: scratchFolder() });
  expect(await demo.exited, demo.output).toBe(0);
  const reasons = "repaired tool_validation_failure loop_detected runaway_output context_overflow timeout server_error";
  for (const reason of reasons.split(" ")) expect(demo.output).toContain(reason);
  expect(demo.output).toMatch(/asleep .*escalated to cloud/);
  expect(demo.output).not.toContain("passed as it came");
});
