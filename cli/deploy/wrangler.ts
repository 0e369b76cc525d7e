import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError } from "../cli-error.ts";
import type { Host } from "../host/host.ts";
import type { Program } from "../host/programs.ts";
import { readSecrets } from "../secrets.ts";
import { type Site, STATE_FOLDER } from "./site.ts";

export const WRANGLER_FOLDER = resolve(STATE_FOLDER, "wrangler");

export interface Account {
  id: string;
  name: string;
}

/** The wrangler that came with Hearthgate, since an older one on the PATH may lack the flags that it needs. */
export function wrangler(account?: string, env: Record<string, string> = {}): Program {
  const secrets = readSecrets();
  const packaged = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
  return {
    name: "wrangler",
    command: secrets.HEARTHGATE_WRANGLER ? [secrets.HEARTHGATE_WRANGLER] : [process.execPath, packaged],
    env: {
      ...Object.fromEntries(Object.entries(secrets).filter(([name]) => name.startsWith("CLOUDFLARE_"))),
      ...(account && { CLOUDFLARE_ACCOUNT_ID: account }),
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_HIDE_BANNER: "true",
      WRANGLER_CACHE_DIR: join(WRANGLER_FOLDER, "cache"),
      WRANGLER_LOG_PATH: join(WRANGLER_FOLDER, "logs"),
      ...env,
    },
  };
}

/** Logs in through the browser if need be, and gives the accounts that the login can use. */
export async function logIn(host: Host): Promise<Account[]> {
  const whoami = (mayFail: boolean) => host.run(wrangler(), ["whoami", "--json"], { mayFail });
  let identity = await whoami(true);
  if (!identity.ok) {
    // Only a missing login is fixed by logging in: not a network fault, nor a bad API token.
    if (!/"loggedIn":\s*false/.test(identity.output)) identity = await whoami(false);
    else {
      await host.run(wrangler(), ["login"], { attached: true });
      identity = await whoami(false);
    }
  }
  const { accounts } = jsonIn(identity.stdout);
  return (Array.isArray(accounts) ? accounts.filter(isObject) : []).map(({ id, name }) => ({
    id: String(id),
    name: String(name),
  }));
}

/** What a command prints, or undefined if it fails with the message for "there is no such thing". */
export async function lookUp(host: Host, { account }: Site, args: string[], missing: RegExp) {
  try {
    return (await host.run(wrangler(account), args)).stdout;
  } catch (error) {
    if (missing.test((error as Error).message)) return undefined;
    throw error;
  }
}

export async function workerExists(host: Host, site: Site): Promise<boolean> {
  return Boolean(await lookUp(host, site, ["secret", "list", "--name", site.name], /Worker "\S+" not found/));
}

/** The headers with which wrangler's login calls Cloudflare's API. */
export async function apiHeaders(host: Host): Promise<Record<string, string>> {
  const unlogged = wrangler(undefined, { WRANGLER_WRITE_LOGS: "false" });
  const { ok, stdout } = await host.run(unlogged, ["auth", "token", "--json"], { mayFail: true });
  if (!ok) throw new CliError("wrangler did not give its login. Run `npx wrangler login`.");
  const { token, key, email } = jsonIn(stdout);
  return token ? { authorization: `Bearer ${token}` } : { "x-auth-key": String(key), "x-auth-email": String(email) };
}

/** The id in the row of one of wrangler's tables that has this name. */
export function idInTable(table: string, name: string): string | undefined {
  const rows = table.split("\n").map((line) => line.split("│").map((cell) => cell.trim()));
  return rows.find(([, id = "", named]) => named === name && idIn(id))?.[1];
}

export function idIn(text: string): string | undefined {
  return /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/.exec(text)?.[0];
}

/** A notice, such as that of a proxy, may come before the JSON. */
function jsonIn(output: string): Record<string, unknown> {
  const parsed = tryParse(output.slice(output.indexOf("{")));
  return isObject(parsed) ? parsed : {};
}
