import { expect, it } from "vitest";
import { configText } from "../../cli/config-file.ts";
import { obstacles } from "../../cli/deploy/obstacles.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { macWith } from "./support/mac.ts";

const fileWith = (mac) =>
  configText({ providers: { mac: { type: "agent", ...mac } }, tiers: { fast: { provider: "mac", model: "m" } } });

const deployer = (provider, files) =>
  macWith({ files: { "hearthgate.yaml": fileWith(provider), ...files }, state: { wranglerLogin: true } });

it("ships the secrets that are set, makes up none, and remembers its flags", async () => {
  const mac = deployer({ binding: "MAC" }, { ".dev.vars": "HEARTHGATE_API_KEY=mine\nOTHER=private\n" });
  const [service_id, account] = [crypto.randomUUID(), "c".repeat(32)];
  const { code, output } = await mac.run(`deploy --name home --account ${account} --vpc-service MAC=${service_id}`);
  expect(code, output).toBe(0);
  expect(output).toMatch(/keeps any value that it has: HEARTHGATE_ADMIN_KEY.*Deployed at http:\/\/127\.0\.0\.1:1\/v1/s);

  mac.set({ deployed: undefined });
  await mac.run("deploy");
  const { secrets, ...deployed } = mac.state().deployed;
  expect(secrets).toEqual({ HEARTHGATE_API_KEY: "mine" });
  expect(deployed).toMatchObject({
    account,
    settings: { name: "home", observability: { enabled: true }, vpc_services: [{ binding: "MAC", service_id }] },
  });
});

it.each([
  [{ base_url: "https://mac.example.com", max_concurency: 1 }, 'Did you mean "max_concurrency"?'],
  [{ base_url: "http://localhost:8788" }, "Cloudflare cannot reach localhost"],
  [{ binding: "MAC" }, "--vpc-service MAC=ID"],
])("ships nothing for %j", async (provider, message) => {
  const mac = deployer(provider);
  expect(await mac.run("deploy")).toEqual({ code: 1, output: expect.stringContaining(message) });
  expect(mac.calls()).toEqual([]);
});

it.each([
  ["http://192.168.1.20:8788", "Cloudflare cannot reach 192.168.1.20"],
  ["http://mac.example.com", "unencrypted"],
  ["https://a-b.trycloudflare.com", "a quick tunnel cannot stream"],
])("%s is an obstacle too", (base_url, message) => {
  const config = resolveConfig({ providers: { mac: { type: "agent", base_url } }, tiers: {} });
  expect(obstacles(config)).toEqual([expect.stringContaining(message)]);
});

it.each(["continue", "gradual"])("does not say Deployed after a No to wrangler (%s)", async (declined) => {
  const mac = deployer({ link: true });
  mac.set({ declined });
  const { code, output } = await mac.run("deploy");
  expect([code, output]).toEqual([1, expect.stringContaining("Nothing was deployed")]);
  expect(output).not.toContain("Deployed");
  expect(mac.secrets()).toEqual({});
});

it("says which price is assumed", async () => {
  const { output } = await deployer({ link: true, cloud: true }).run("deploy");
  expect(output).toMatch(/No price is known for m on mac, so \$\d+ for input.*Deployed/s);
});

it("--dry-run runs the real wrangler, and writes only in .hearthgate", async () => {
  const mac = deployer({ binding: "MAC" });
  const { code, output } = await mac.run("deploy --dry-run", { HEARTHGATE_WRANGLER: "" });
  expect(code, output).toBe(0);
  expect(output).toMatch(/env\.MAC .*VPC Service.*A real deploy would stop at:\n.*no Workers VPC service/s);
  expect(mac.files().filter(({ path }) => !path.startsWith(`${mac.cwd}/.hearthgate/`))).toHaveLength(1);
  expect(mac.files().some(({ text }) => /"model": "m"/.test(text))).toBe(true);
});
