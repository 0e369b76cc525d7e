import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Config } from "../src/config/types.ts";
import { readSecret } from "../src/shared/secrets.ts";
import { CliError, errorCode } from "./cli-error.ts";
import { parseVars, withVar } from "./dev-vars.ts";
import { encode, readTextFile, type TextFile } from "./text-file.ts";

export const SECRETS_FILE = ".dev.vars";

export const GATEWAY_SECRETS = [
  "HEARTHGATE_API_KEY",
  "HEARTHGATE_ADMIN_KEY",
  "HEARTHGATE_AGENT_SECRET",
  "HEARTHGATE_STORAGE_KEY",
] as const;

export type Secrets = Record<string, string>;
export type GatewaySecrets = Secrets & Record<(typeof GATEWAY_SECRETS)[number], string>;

const NO_FILE: TextFile = { text: "", encoding: "utf8" };
const STALE_LOCK_MS = 5000;

/** Every variable of the environment and of `dir`/.dev.vars, trimmed. The environment wins; empty counts as unset. */
export function readSecrets(dir = ".", env: NodeJS.ProcessEnv = process.env): Secrets {
  const path = join(dir, SECRETS_FILE);
  const secrets = parseVars(readTextFile(path) ?? NO_FILE, path);
  for (const name of Object.keys(env)) {
    const value = readSecret(env, name);
    if (value) secrets[name] = value;
  }
  return secrets;
}

/** As `readSecrets`, after generating any gateway secret that is missing and keeping it in .dev.vars. */
export async function ensureSecrets(dir = ".", env: NodeJS.ProcessEnv = process.env): Promise<GatewaySecrets> {
  const missing = () => {
    const known = readSecrets(dir, env);
    return GATEWAY_SECRETS.filter((name) => !known[name]);
  };
  if (missing().length > 0) await update(dir, () => Object.fromEntries(missing().map((name) => [name, newSecret()])));
  return readSecrets(dir, env) as GatewaySecrets;
}

/** Sets variables in `dir`/.dev.vars, which gets mode 600 and is otherwise left as it was. */
export function saveSecrets(values: Secrets, dir = "."): Promise<void> {
  return update(dir, () => values);
}

/** A .dev.vars beside the configuration belongs to it. */
export function secretsFolder(configPath: string | undefined): string {
  const beside = dirname(configPath ?? "");
  return existsSync(join(beside, SECRETS_FILE)) ? beside : ".";
}

export function newSecret(): string {
  return `hg_${randomBytes(24).toString("hex")}`;
}

/** The gateway's own secrets, and those that the configuration names. */
export function secretNames({ providers, events }: Config): string[] {
  const named = Object.values(providers).flatMap(({ keys, access }) => [
    ...keys.map((key) => key.key_env),
    ...Object.values(access ?? {}),
  ]);
  return [...new Set([...GATEWAY_SECRETS, ...named, ...(events.webhook ? [events.webhook.secret_env] : [])])];
}

/** What the Worker gets: those of `secretNames` that are set, and nothing else of the environment. */
export function workerSecrets(config: Config, secrets: Secrets): Secrets {
  const given: Secrets = {};
  for (const name of secretNames(config)) {
    const value = readSecret(secrets, name);
    if (value && /[^ -~]/.test(value)) {
      throw new CliError(`${name} holds a line break or another character that no header can carry. Paste it again.`);
    }
    if (value) given[name] = value;
  }
  return given;
}

/** Gateways that start together take turns here, so that all end up with the secrets that the first one made. */
async function update(dir: string, changes: () => Secrets): Promise<void> {
  const link = join(dir, SECRETS_FILE);
  const path = existsSync(link) ? realpathSync(link) : link;
  const lock = `${path}.lock`;
  try {
    while (!takeLock(lock)) await sleep(20);
    try {
      let file = readTextFile(path) ?? NO_FILE;
      for (const [name, value] of Object.entries(changes())) file = withVar(file, link, name, value.trim());
      // Renamed into place, so that no reader sees half a file and a crash loses nothing.
      writeFileSync(join(lock, "next"), encode(file), { mode: 0o600 });
      renameSync(join(lock, "next"), path);
    } finally {
      rmSync(lock, { recursive: true, force: true });
    }
  } catch (error) {
    if (!errorCode(error)) throw error;
    const fix = `Run this in a folder of your own, or set ${GATEWAY_SECRETS.join(", ")} in the environment.`;
    throw new CliError(`Cannot write ${link} (${errorCode(error)}). ${fix}`);
  }
}

function takeLock(lock: string): boolean {
  try {
    mkdirSync(lock);
    return true;
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
    const takenAt = statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - takenAt) > STALE_LOCK_MS) rmSync(lock, { recursive: true, force: true });
    return false;
  }
}
