// The way in by a public hostname: a tunnel that cloudflared creates and manages, and a DNS record that leads to it.
import { existsSync, mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import type { Tunnel } from "../deploy/site.ts";
import { cloudflared, secretPath, settingsPath, TUNNEL_FOLDER, writeTunnelSettings } from "../host/cloudflared.ts";
import type { Host } from "../host/host.ts";
import { readTextFile } from "../text-file.ts";
import { claimTunnel } from "./ownership.ts";
import type { SetupContext } from "./work.ts";

const CERTIFICATE = process.env.TUNNEL_ORIGIN_CERT || join(homedir(), ".cloudflared/cert.pem");

export async function createHostnameTunnel(work: SetupContext, hostname: string): Promise<Tunnel> {
  const { host, site } = work;
  const { name, port } = site;
  const run = (...args: string[]) => host.run(cloudflared(host), ["tunnel", ...args]);
  if (!existsSync(CERTIFICATE)) {
    console.log(`  In the browser, choose the domain that ${hostname} is in.`);
    await host.run(cloudflared(host), ["tunnel", "login"], { attached: true });
  }
  const listed = tryParse((await run("list", "--output", "json", "--name", name)).stdout);
  const known = Array.isArray(listed) ? listed.filter(isObject).find((tunnel) => tunnel.name === name) : undefined;

  const credentials = secretPath(TUNNEL_FOLDER, { hostname });
  if (!known || known.id !== tunnelIdIn(credentials)) {
    if (known) await claimTunnel(work, known.id);
    // cloudflared overwrites no file, and makes no folder.
    host.remove(credentials);
    if (!host.dryRun) mkdirSync(TUNNEL_FOLDER, { recursive: true, mode: 0o700 });
    if (known) await run("token", "--cred-file", credentials, String(known.id));
    else await run("create", "--credentials-file", credentials, name);
  }
  const id = host.dryRun ? "TUNNEL-ID" : tunnelIdIn(credentials);
  if (!id) throw new CliError(`cloudflared wrote no credentials to ${credentials}.`);
  writeTunnelSettings(host, TUNNEL_FOLDER, { id, hostname }, port);
  await run("--config", settingsPath(TUNNEL_FOLDER), "ingress", "validate");
  return { id, hostname };
}

export async function routeHostname(host: Host, id: string, hostname: string): Promise<void> {
  // Without --config, a tunnel named in ~/.cloudflared/config.yml would get the route.
  const args = ["tunnel", "--config", settingsPath(TUNNEL_FOLDER), "route", "dns", id, hostname];
  const { output } = await host.run(cloudflared(host), args).catch((error: Error) => {
    if (!error.message.includes("already exists")) throw error;
    throw new CliError(`${hostname} already has a DNS record. Delete it on Cloudflare, or choose another --hostname.`);
  });
  // For a name outside the domain that it is logged in to, cloudflared appends that domain, and reports success.
  const [, added, kept] = /Added CNAME (\S+)|(\S+) is already configured/.exec(output) ?? [];
  const routed = (added ?? kept ?? hostname).toLowerCase();
  if (routed === hostname) return;
  throw new CliError(
    `cloudflared is logged in to another domain, so it routed ${routed}. Delete that DNS record. Then choose a ` +
      `--hostname in that domain, or move ${CERTIFICATE} away to log in to the other.`,
  );
}

function tunnelIdIn(credentials: string): string | undefined {
  const content = tryParse(readTextFile(credentials)?.text ?? "");
  return isObject(content) && typeof content.TunnelID === "string" ? content.TunnelID : undefined;
}
