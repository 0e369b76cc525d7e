import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../bench/support/loopback.ts";
import { packageFile } from "../../cli/assets.ts";
import { loadConfig } from "../../cli/config-file.ts";
import { GATEWAY_SECRETS } from "../../cli/secrets.ts";
import { json, say, startUpstream } from "../support/upstream.ts";
import { jobIn, macWith, SERVICE } from "./support/mac.ts";

const HOSTNAME = "setup --hostname mac.example.com";
const configOf = (mac) => loadConfig(join(mac.cwd, "hearthgate.yaml"));

async function macWithModels({ env, state, ...rest } = {}) {
  const server = await startUpstream({ "big:30b": say(""), "small:4b": say(""), "nomic-embed-text": say("") });
  const HEARTHGATE_DISCOVER = `other=${server.url}`;
  return macWith({ ...rest, state: { wranglerLogin: true, ...state }, env: { HEARTHGATE_DISCOVER, ...env } });
}

/** Cloudflare's API, which gives a tunnel's token to wrangler's login. */
async function cloudflareApi() {
  const models = (response, { path, headers }) => {
    const [, a, t] = /accounts\/(\w{32})\/cfd_tunnel\/(.{36})\/token$/.exec(path) ?? [];
    const allowed = t && headers.authorization === "Bearer the-login";
    json(allowed ? { result: btoa(JSON.stringify({ a, t, s: "s3cret" })) } : {}, allowed ? 200 : 403)(response);
  };
  return startUpstream({}, { models });
}

describe("with a public hostname, setup", () => {
  it("goes from a fresh checkout to a deployed gateway, and changes nothing when it is run again", async () => {
    const env = { OPENROUTER_API_KEY: "or-key", CF_ACCESS_CLIENT_ID: "acc-id", CF_ACCESS_CLIENT_SECRET: "acc-secret" };
    const files = { "hearthgate.yaml": readFileSync(packageFile("hearthgate.yaml")) };
    const mac = await macWithModels({ env: { ...env, UNRELATED: "x" }, files, state: { wranglerLogin: false } });
    const port = await freePort();
    const first = await mac.run(`setup --hostname https://Mac.example.com/v1 --access --port ${port}`);
    expect(first.code, first.output).toBe(0);

    const { providers, reliability } = configOf(mac);
    expect(reliability.escalation.chain).toEqual(["small:4b", "big:30b", "premium"]);
    expect(providers.mac).toMatchObject({ base_url: "https://mac.example.com/v1", access: {} });
    const { HEARTHGATE_URL, ...generated } = mac.secrets();
    const { tunnels, routes, deployed, jobs } = mac.state();
    expect(Object.keys(generated)).toEqual(GATEWAY_SECRETS);
    expect(deployed.secrets).toEqual({ ...generated, ...env });
    expect(routes).toEqual({ "mac.example.com": tunnels.hearthgate });
    expect(Object.keys(jobs)).toEqual(["dev.hearthgate.agent", "dev.hearthgate.tunnel"]);
    expect(HEARTHGATE_URL).toBe("http://127.0.0.1:1");
    expect(first.output).toMatch(/did not get through.*`hearthgate doctor` in a few minutes/s);
    expect(first.output).toContain(`OPENAI_BASE_URL=${HEARTHGATE_URL}/v1`);
    expect(first.output).toContain(`OPENAI_API_KEY=${generated.HEARTHGATE_API_KEY}`);

    const { command } = jobIn(mac.home, "tunnel");
    const settings = parse(readFileSync(command[command.indexOf("--config") + 1], "utf8"));
    expect(command.slice(-2)).toEqual(["run", tunnels.hearthgate]);
    expect(settings.ingress[0]).toEqual({ hostname: "mac.example.com", service: `http://127.0.0.1:${port}` });
    expect(JSON.parse(readFileSync(settings["credentials-file"], "utf8")).TunnelID).toBe(tunnels.hearthgate);

    expect(existsSync(deployed.secretsFile)).toBe(false);
    for (const secret of [...Object.values(deployed.secrets), "s3cret"]) {
      expect(mac.calls().join()).not.toContain(secret);
      if (secret !== generated.HEARTHGATE_API_KEY) expect(first.output).not.toContain(secret);
      for (const { path, mode, text } of mac.files()) if (text.includes(secret)) expect(mode & 0o077, path).toBe(0);
    }

    const settled = () => mac.files().filter(({ path }) => !path.endsWith("worker.js"));
    const [filesBefore, stateBefore] = [settled(), mac.state()];
    expect((await mac.run("setup")).code).toBe(0);
    expect(settled()).toEqual(filesBefore);
    expect(mac.state()).toEqual(stateBefore);
  });

  it("says what was done when a step fails, and goes on from there with no flags", async () => {
    const mac = await macWithModels({ state: { failing: "wrangler deploy" } });
    const failed = await mac.run(`${HOSTNAME} --no-service --name home --model big:30b --model small:4b`);
    expect(failed.code).toBe(1);
    expect(failed.output).toMatch(/bad day.*done +Create the tunnel.*FAILED +Deploy.*`hearthgate setup` again/s);
    expect(mac.files().filter(({ path }) => path.endsWith("secrets.json"))).toEqual([]);

    mac.set({ failing: undefined });
    rmSync(join(mac.cwd, ".hearthgate/tunnel"), { recursive: true });
    const { code, output } = await mac.run("setup");
    expect(code, output).toBe(0);
    expect(output).toMatch(/Keep these running.*hearthgate agent --port 8788\n +cloudflared tunnel --config/s);
    expect(mac.state()).toMatchObject({ deployed: { settings: { name: "home" } } });
    expect(mac.read(".hearthgate/tunnel/credentials.json")).toContain(mac.state().tunnels.home);
    expect(configOf(mac).reliability.escalation.chain).toEqual(["big:30b", "small:4b"]);
  });

  it.each([
    [{ routes: { "mac.example.com": "another" } }, "already has a DNS record"],
    [{ tunnels: { hearthgate: "of-another-mac" } }, "give --name hearthgate to replace it"],
    [{ workers: ["hearthgate"] }, "give --name hearthgate to replace it"],
    [{ zone: "other.org" }, "routed mac.example.com.other.org"],
    [{ accounts: ["a", "b"].map((id) => ({ id: id.repeat(32), name: id })) }, `--account ${"b".repeat(32)}`],
  ])("deploys nothing on %j", async (state, message) => {
    const mac = await macWithModels({ state });
    expect(await mac.run(HOSTNAME)).toEqual({ code: 1, output: expect.stringContaining(message) });
    expect(mac.state().deployed).toBeUndefined();
  });
});

describe("with Workers VPC, setup", () => {
  it("needs no domain, moves the same service when the port changes, and replaces a deleted tunnel", async () => {
    const api = await cloudflareApi();
    const mac = await macWithModels({ env: { CLOUDFLARE_API_BASE_URL: api.url } });
    const first = await mac.run(`setup --vpc --port ${await freePort()}`);
    expect(first.code, first.output).toBe(0);
    const { vpc, tunnels, deployed } = mac.state();
    expect(mac.calls().filter((call) => call.startsWith("cloudflared"))).toEqual(["cloudflared --version"]);
    expect(vpc.tunnel).toBe(tunnels["hearthgate-vpc"]);
    expect(deployed.settings.vpc_services).toEqual([
      { binding: configOf(mac).providers.mac.binding, service_id: vpc.id },
    ]);
    const token = join(mac.home, SERVICE, "token");
    expect(jobIn(mac.home, "tunnel").command.slice(-2)).toEqual(["--token-file", token]);
    expect(atob(readFileSync(token, "utf8"))).toContain(vpc.tunnel);

    expect((await mac.run("setup --port 9123 --no-service")).code).toBe(0);
    expect(mac.state().vpc).toEqual({ ...vpc, port: "9123" });
    expect(api.probes).toHaveLength(1);

    mac.set({ tunnels: {}, deletedTunnels: tunnels });
    expect((await mac.run("setup")).code).toBe(0);
    expect(mac.state().vpc.tunnel).toBe(mac.state().tunnels["hearthgate-vpc"]);
    expect(atob(mac.read(".hearthgate/tunnel/token"))).not.toContain(vpc.tunnel);
  });

  it("takes a token from the dashboard where the login may not create tunnels", async () => {
    const mac = await macWithModels({ state: { noTunnelPermission: true } });
    expect((await mac.run("setup --vpc --no-service")).output).toContain("in HEARTHGATE_TUNNEL_TOKEN");
    const t = crypto.randomUUID();
    expect((await mac.run("setup", { HEARTHGATE_TUNNEL_TOKEN: btoa(JSON.stringify({ t })) })).code).toBe(0);
    expect(mac.state().vpc.tunnel).toBe(t);
  });
});

describe("a hearthgate.yaml that is there", () => {
  const OWN = `# Mine.
providers:
  studio: { type: agent, base_url: "http://127.0.0.1:8788", max_concurrency: 2 }
  laptop: { type: agent, base_url: https://laptop.example.com/v1 }
tiers:
  fast: { provider: studio, model: "small:4b" } # the quick one
reliability:
  escalation: { chain: [fast, premium], cloud_fallback: { model: other/model } }
`;

  it.each([
    ["as it was written", OWN],
    ["with tabs, in UTF-16", Buffer.from(`\ufeff${OWN.replaceAll("\n  ", "\n\t")}`, "utf16le")],
  ])("keeps its settings, and gains the address and the new model: %s", async (_, text) => {
    const mac = await macWithModels({ files: { "hearthgate.yaml": text }, state: { failing: "whoami" } });
    await mac.run(`${HOSTNAME} --model small:4b --model big:30b`);
    const { providers, reliability, tiers } = configOf(mac);
    expect(providers.studio).toMatchObject({ base_url: "https://mac.example.com/v1", max_concurrency: 2 });
    expect(providers.laptop.base_url).toBe("https://laptop.example.com/v1");
    expect(reliability.escalation.chain).toEqual(["fast", "big:30b", "premium"]);
    expect(tiers.premium[0].model).toBe("other/model");
    const copy = mac.files().find(({ path }) => /hearthgate\.yaml\.\d+$/.test(path));
    expect(readFileSync(copy.path)).toEqual(Buffer.from(text));
    if (text === OWN) expect(mac.read("hearthgate.yaml")).toMatch(/^# Mine\..*# the quick one/s);
  });

  it("stops setup while it has a mistake", async () => {
    const mac = await macWithModels();
    writeFileSync(join(mac.cwd, "hearthgate.yaml"), OWN.replace("tiers", "teirs"));
    expect((await mac.run(HOSTNAME)).output).toContain('hearthgate.yaml:5: teirs: unknown key. Did you mean "tiers"?');
    expect(mac.calls()).toEqual([]);
  });
});

it.each([
  ["setup --link --keep-awake", ["link: true", "<string>--gateway</string>", "<string>/usr/bin/caffeinate</string>"]],
  [HOSTNAME, ["route dns TUNNEL-ID mac.example.com", "http_status:404"]],
  ["setup --vpc", ["vpc service create hearthgate", '"service_id": "SERVICE-ID"']],
])("%s --dry-run prints each command and file, and does nothing", async (line, expected) => {
  const mac = await macWithModels({ env: { OPENROUTER_API_KEY: "or-key" } });
  const { code, output } = await mac.run(`${line} --dry-run`);
  expect(code, output).toBe(0);
  const always = ["model: small:4b", "OPENROUTER_API_KEY=<secret>", "$ launchctl bootstrap", "$ wrangler deploy"];
  for (const text of [...expected, ...always]) expect(output).toContain(text);
  expect(output).not.toContain("or-key");
  expect(mac.files()).toEqual([]);
  expect(mac.calls().filter((call) => !call.startsWith("launchctl print"))).toEqual([]);
});

it.each([
  ["setup", {}, "--link (the simplest), --hostname mac.example.com, or --vpc"],
  ["setup --link --vpc", {}, "cannot be used with"],
  ["setup --hostname a.trycloudflare.com", {}, "quick tunnels cannot stream"],
  ["setup --hostname mac;reboot", {}, "Use a name in your own domain"],
  ["setup --vpc --access", {}, "--access goes with --hostname"],
  ["setup --vpc", { state: { cloudflaredVersion: "2025.6.1" } }, "cloudflared 2025.7.0 or later"],
  ["setup --vpc --model nomic-embed-text", {}, "They have: small:4b, big:30b"],
  ["setup --vpc", { env: { HEARTHGATE_DISCOVER: "" } }, "ollama pull"],
  [`${HOSTNAME} --access`, {}, "in CF_ACCESS_CLIENT_ID"],
  [HOSTNAME, { programs: ["wrangler"] }, "brew install cloudflared"],
])("%s is refused before anything is written (%j)", async (line, options, message) => {
  const mac = await macWithModels(options);
  const { code, output } = await mac.run(line);
  expect([code, output]).toEqual([1, expect.stringContaining(message)]);
  expect(output).not.toContain("    at ");
  expect(mac.files()).toEqual([]);
});
