import { join } from "node:path";
import { expect, it } from "vitest";
import { freePort } from "../../bench/support/loopback.ts";
import { ask } from "../../cli/ask.ts";
import { loadConfig } from "../../cli/config-file.ts";
import { judgeLink } from "../../cli/doctor/link.ts";
import { PATIENT } from "../start/support.ts";
import { callTool, fail, say, startUpstream } from "../support/upstream.ts";
import { ollamaWith } from "./support/agent.ts";
import { goLive } from "./support/live.ts";
import { jobIn, macWith } from "./support/mac.ts";

const programs = ["wrangler", "launchctl", "pmset"];
const state = { wranglerLogin: true };
const configOf = (mac) => loadConfig(join(mac.cwd, "hearthgate.yaml"));

it("goes from an empty folder to an answer over the link, with no cloudflared, and doctor follows it", async () => {
  const answer = (response, call) =>
    (call.body.tools ? callTool("get_weather", { city: "Oslo" }) : say("Hi"))(response, call);
  const ollama = await ollamaWith({ small: { answer, context: 32768 }, "big:cloud": { answer } });
  const mac = macWith({ programs, state, quick: false });
  const live = goLive(mac);
  const setup = await mac.run(`setup --link --keep-awake --port ${await freePort()} --upstream ${ollama.url}`);
  expect(setup.code, setup.output).toBe(0);
  const { url } = live.gateway;
  expect(setup.output).toContain(`small answered through ${url}`);
  expect(jobIn(mac.home, "agent").command.join(" ")).toContain(
    `agent --gateway ${url} --provider mac --provider mac-cloud`,
  );
  expect(Object.keys(mac.state().jobs)).toEqual(["dev.hearthgate.agent", "dev.hearthgate.awake"]);

  const healthy = await mac.run("doctor");
  expect(healthy.output).toMatch(
    /✓ The Mac stays awake.*✓ mac is linked.*✓ mac-cloud is linked.*✓ small made a valid call/s,
  );
  expect(healthy.code, healthy.output).toBe(0);
  expect(live.agent.output).not.toContain("Not linked");
  expect(ollama.calls.filter(({ body }) => body.messages?.length).map(({ body }) => body.model)).toEqual([
    "small",
    "small",
  ]);

  const headers = { authorization: `Bearer ${mac.secrets().HEARTHGATE_AGENT_SECRET}`, "hearthgate-link-version": "99" };
  const newer = await ask(`${url}/link?provider=mac`, { headers });
  expect(judgeLink({ name: "mac" }, url, newer)).toMatchObject({
    level: "failure",
    fix: expect.stringContaining("Upgrade the gateway"),
  });

  mac.set({ jobs: {} });
  const stranger = await mac.run("doctor", { HEARTHGATE_AGENT_SECRET: "another" });
  expect(stranger.output).toMatch(/✗ mac cannot link: the gateway refused HEARTHGATE_AGENT_SECRET.\n +Fix: Both sides/);
  expect(stranger.output).toMatch(/! The Mac sleeps after 1 idle minute.*\n +Fix: .*--keep-awake/);

  live.agent.child.kill();
  await live.agent.exited;
  mac.set({ onBattery: true });
  await expect
    .poll(async () => (await mac.run("doctor")).output, PATIENT)
    .toMatch(/! The Mac is on battery.*✗ mac is not linked.*\n +Fix: .*--gateway/s);
}, 120_000);

it("with no launchd job, runs an agent for the request, and fails rather than pay for an answer", async () => {
  const server = await startUpstream({ small: fail(404), "big:cloud": say("paid") });
  const mac = macWith({ programs: ["wrangler"], state, quick: false });
  goLive(mac);
  const failed = await mac.run(`setup --link --upstream ${server.url}`);
  expect([failed.code, failed.output]).toEqual([1, expect.stringMatching(/small failed.*done +Deploy.*FAILED +Send/s)]);

  server.script.small = say("Hi");
  const { code, output } = await mac.run("setup");
  expect(code, output).toBe(0);
  expect(output).toMatch(/small answered.*Keep these running.*hearthgate agent --gateway http\S+ --provider mac/s);
  expect(new Set(server.calls.map(({ body }) => body.model))).toEqual(new Set(["small"]));
}, 120_000);

it("replaces another folder's gateway only when --name says so, and leaves sleep alone unasked", async () => {
  const server = await startUpstream({ small: say("") });
  const mac = macWith({ programs, state: { ...state, workers: ["hearthgate"] } });
  for (const line of [`setup --link --port ${await freePort()} --upstream ${server.url}`, "setup"]) {
    const { code, output } = await mac.run(line);
    expect([code, output]).toEqual([
      1,
      expect.stringMatching(/--keep-awake keeps it awake.*from another folder or Mac/s),
    ]);
  }
  expect(mac.state().deployed).toBeUndefined();
  expect((await mac.run("setup --name hearthgate")).output).toMatch(/does not answer.*done +Deploy/s);
  expect(Object.keys(mac.state().jobs)).toEqual(["dev.hearthgate.agent"]);
});

it("moves a gateway of the released version from its tunnel to the link, and back", async () => {
  const files = {
    "hearthgate.yaml": `providers:
  home: { type: agent, base_url: https://mac.example.com/v1 }
  paid: { type: agent, base_url: https://mac.example.com/v1, cloud: true }
  other: { link: true }
tiers:
  fast: { provider: home, model: m }
`,
    ".dev.vars": "HEARTHGATE_URL=https://hearthgate.invalid\n",
    ".hearthgate/site.json": JSON.stringify({
      port: await freePort(),
      tunnel: { id: "t", hostname: "mac.example.com" },
    }),
  };
  const mac = macWith({ files, state: { ...state, workers: ["hearthgate"], jobs: { "dev.hearthgate.tunnel": {} } } });
  await mac.run("setup --link");
  expect(jobIn(mac.home, "agent").command.join(" ")).toContain("--provider home --provider paid --port");
  expect(Object.keys(mac.state().jobs)).toEqual(["dev.hearthgate.agent"]);

  expect((await mac.run("setup --hostname mac.example.com")).code).toBe(0);
  expect(Object.values(configOf(mac).providers).map(({ link }) => Boolean(link))).toEqual([false, false, true]);
  expect(jobIn(mac.home, "agent").command).not.toContain("--gateway");
});

it.each([
  ["a new file", {}],
  [
    "a file with no Mac yet",
    {
      "hearthgate.yaml":
        "providers: { p: { base_url: https://p.invalid/v1 } }\ntiers: { t: { provider: p, model: m } }",
    },
  ],
])("builds the chain of %s from the models that can call tools", async (_, files) => {
  const model = (...capabilities) => ({ show: { capabilities: ["completion", ...capabilities] } });
  const ollama = await ollamaWith({ "chatty:1b": model(), "coder:8b": model("tools") });
  const mac = macWith({ files, state: { failing: "whoami" } });
  await mac.run(`setup --link --upstream ${ollama.url}`);
  expect(configOf(mac).reliability.escalation.chain.filter((tier) => tier !== "t")).toEqual(["coder:8b"]);
});

it.each([
  [
    400,
    { error: { code: "link_version_mismatch", message: "Upgrade the gateway." } },
    "failure",
    /link version.*Upgrade the gateway/,
  ],
  [404, {}, "failure", /older release.*hearthgate deploy/],
  [302, {}, "failure", /302.*Access or firewall rule/],
  [200, { linked: true, version: "0.0.1" }, "warning", /release 0\.0\.1.*service install/],
])("doctor names the fix when the link's route answers %i %j", (status, body, level, expected) => {
  const finding = judgeLink({ name: "mac", keys: [] }, "https://g.example", { status, outcome: String(status), body });
  expect([finding.level, `${finding.text} ${finding.fix}`]).toEqual([level, expect.stringMatching(expected)]);
});
