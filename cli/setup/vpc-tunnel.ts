// The way in by Workers VPC. wrangler creates this tunnel, because `cloudflared tunnel login` insists on a domain.
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError, errorCode } from "../cli-error.ts";
import { type Site, saveSite, type Tunnel } from "../deploy/site.ts";
import { apiHeaders, idIn, idInTable, lookUp, wrangler } from "../deploy/wrangler.ts";
import { cloudflared, secretPath, TUNNEL_FOLDER, writeTunnelSettings } from "../host/cloudflared.ts";
import type { Host } from "../host/host.ts";
import { readSecrets, saveSecrets } from "../secrets.ts";
import { readTextFile } from "../text-file.ts";
import { claimTunnel } from "./ownership.ts";
import type { Questions } from "./questions.ts";
import type { SetupContext } from "./work.ts";

const CLOUDFLARE_API = "https://api.cloudflare.com/client/v4";
const PASTED_TOKEN = "HEARTHGATE_TUNNEL_TOKEN";
const TOKEN_FILE = secretPath(TUNNEL_FOLDER, {});

export async function requireVpcSupport(host: Host): Promise<void> {
  const { stdout } = await host.run(cloudflared(host), ["--version"]);
  const [version, year, month] = /(\d{4})\.(\d+)\.\d+/.exec(stdout) ?? [];
  if (Number(year) * 100 + Number(month) < 2025_07) {
    throw new CliError(
      `Workers VPC needs cloudflared 2025.7.0 or later, not ${version}: \`brew upgrade cloudflared\`.`,
    );
  }
}

export async function createVpcTunnel(work: SetupContext): Promise<Tunnel> {
  const { host, site, ask } = work;
  const token = readSecrets()[PASTED_TOKEN] ?? (await tokenByWrangler(work).catch((why) => paste(why, ask)));
  const id = host.dryRun ? "TUNNEL-ID" : tunnelIdIn(token);
  if (!id) throw new CliError(`${PASTED_TOKEN} is not a tunnel's token, which is one word that starts with eyJ.`);
  host.write(TOKEN_FILE, token, { mode: 0o600, shown: "<secret>" });
  writeTunnelSettings(host, TUNNEL_FOLDER, { id }, site.port);
  return { id };
}

async function tokenByWrangler(work: SetupContext): Promise<string> {
  const { host, site } = work;
  // Not the name of the other kind: Cloudflare's settings for this tunnel would override a hostname's local ones.
  const name = `${site.name}-vpc`;
  // Not `tunnel list`, which includes deleted tunnels.
  const known = idIn((await lookUp(host, site, ["tunnel", "info", name], /neither the ID nor the name/)) ?? "");
  const kept = readTextFile(TOKEN_FILE)?.text ?? "";
  if (known && known === tunnelIdIn(kept)) return kept;
  if (known) await claimTunnel(work, known);
  const id =
    known ?? created(host, (await host.run(wrangler(site.account), ["tunnel", "create", name])).stdout, "TUNNEL-ID");
  // Remembered at once, so that a run that fails from here on still knows that it created the tunnel.
  saveSite(host, { ...site, tunnel: { id } });
  return fetchToken(host, site, id);
}

/** A browser login may lack the permission to manage tunnels. The dashboard always has it. */
async function paste(why: Error, ask: Questions): Promise<string> {
  if (!/tunnel permissions/.test(why.message)) throw why;
  console.log("  This login has no tunnel permissions. Create a tunnel in Cloudflare's dashboard, under Workers VPC.");
  const token = await ask.secret(PASTED_TOKEN, "that tunnel's token (the eyJ… word of its install command)");
  if (tunnelIdIn(token)) await saveSecrets({ [PASTED_TOKEN]: token });
  return token;
}

/** Points a VPC service at the agent, through the tunnel, and gives the service's id. */
export async function createVpcService(host: Host, { name, account, port }: Site, tunnelId: string): Promise<string> {
  const run = async (...args: string[]) => (await host.run(wrangler(account), ["vpc", "service", ...args])).stdout;
  const target = ["--type", "http", "--tunnel-id", tunnelId, "--ipv4", "127.0.0.1", "--http-port", String(port)];
  const id = idInTable(await run("list"), name);
  if (!id) return created(host, await run("create", name, ...target), "SERVICE-ID");
  await run("update", id, "--name", name, ...target);
  return id;
}

function created(host: Host, output: string, placeholder: string): string {
  const id = host.dryRun ? placeholder : idIn(output);
  if (!id) throw new CliError("wrangler did not print the id of what it created.");
  return id;
}

/** wrangler has no command that prints a tunnel's token, so its login asks Cloudflare's API. */
async function fetchToken(host: Host, { account = "ACCOUNT-ID" }: Site, id: string): Promise<string> {
  const url = `${readSecrets().CLOUDFLARE_API_BASE_URL ?? CLOUDFLARE_API}/accounts/${account}/cfd_tunnel/${id}/token`;
  const headers = await apiHeaders(host);
  if (host.dryRun) {
    console.log(`  GET ${url}`);
    return "";
  }
  const response = await fetch(url, { headers, redirect: "manual", signal: AbortSignal.timeout(30_000) }).catch(
    (error: Error) =>
      Promise.reject(new CliError(`Cannot reach Cloudflare (${errorCode(error.cause) ?? error.name}).`)),
  );
  const body = tryParse(await response.text());
  if (isObject(body) && typeof body.result === "string") return body.result;
  const cause = [401, 403].includes(response.status) ? "no tunnel permissions" : response.status;
  throw new CliError(`Cloudflare did not give the tunnel's token (${cause}).`);
}

/** A token is JSON in base 64, whose `t` is the tunnel. */
function tunnelIdIn(token: string): string | undefined {
  const content = tryParse(Buffer.from(token, "base64").toString());
  return isObject(content) ? idIn(String(content.t)) : undefined;
}
