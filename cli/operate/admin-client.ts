// How the commands find the gateway, and call it.
import { type Command, InvalidArgumentError } from "commander";
import { isLoopback } from "../../src/config/base-url.ts";
import { isObject, tryParse } from "../../src/shared/json.ts";
import { CliError, errorCode } from "../cli-error.ts";
import { readSecrets, SECRETS_FILE } from "../secrets.ts";
import { plain } from "../terminal.ts";

export const LOCAL_URL = "http://127.0.0.1:8787";
const TIMEOUT_MS = 15_000;
const KEY_KINDS = { HEARTHGATE_ADMIN_KEY: "admin", HEARTHGATE_API_KEY: "client" };

export interface GatewayOptions {
  url?: string;
  json?: boolean;
}

export interface Gateway {
  origin: string;
  key: string;
  keyName: keyof typeof KEY_KINDS;
}

export type Admin = <T>(method: string, path: string, body?: object) => Promise<T>;

/** A failure that may pass by itself. */
export class Unreachable extends CliError {}

export function withUrlOption(command: Command): Command {
  return command.option("--url <url>", `the gateway (default: HEARTHGATE_URL, else ${LOCAL_URL})`);
}

export function withGatewayOptions(command: Command): Command {
  return withUrlOption(command).option("--json", "print JSON, for scripts");
}

/** Reads a flag's value. The gateway checks its range. */
export function number(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

export function connect({ url }: GatewayOptions): Admin {
  const send = sender(findGateway(url, "HEARTHGATE_ADMIN_KEY"));
  return (method, path, body) => send(method, `/admin${path}`, body);
}

export function findGateway(url: string | undefined, keyName: Gateway["keyName"]): Gateway {
  const secrets = readSecrets();
  const origin = originOf(url ?? secrets.HEARTHGATE_URL ?? LOCAL_URL);
  const key = secrets[keyName];
  if (!key) throw new CliError(`${keyName} is not set. Set it, or run this beside ${SECRETS_FILE}.`);
  if (/[^ -~]/.test(key)) throw new CliError(`${keyName} holds a character that no header can carry.`);
  return { origin, key, keyName };
}

export function sender(gateway: Gateway) {
  const { origin, key } = gateway;
  return async <T>(method: string, path: string, body?: object) => {
    const [status, text] = await fetch(origin + path, {
      method,
      body: body && JSON.stringify(body),
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
      .then(async (response) => [response.status, await response.text()] as const)
      .catch((error: Error) => {
        const cause = errorCode(error.cause) ?? error.message;
        throw new Unreachable(`No gateway answers at ${origin} (${cause}). Start it, or name another with --url.`);
      });
    const answer = tryParse(text);
    if (status < 300 && isObject(answer)) return answer as T;
    throw errorForStatus(gateway, status, answer);
  };
}

/** People paste the address that their agents use, with its /v1, or a bare host name. */
export function originOf(address: string): string {
  const text = address.trim();
  const bare = !text.includes("://");
  const url = URL.parse(bare ? `https://${text}` : text);
  if (!url || !/^https?:$/.test(url.protocol)) throw new CliError(`"${plain(text)}" is not a gateway's address.`);
  if (bare && isLoopback(url.href)) url.protocol = "http:";
  if (url.protocol === "http:" && !isLoopback(url.href)) {
    throw new CliError(`The key would travel unencrypted to ${url.origin}. Use https.`);
  }
  return url.origin;
}

function errorForStatus({ origin, keyName }: Gateway, status: number, answer: unknown): CliError {
  if (status === 401)
    return new CliError(`${origin} refused ${keyName}. Is it this gateway's ${KEY_KINDS[keyName]} key?`);
  const message = isObject(answer) && isObject(answer.error) ? answer.error.message : undefined;
  const text =
    typeof message === "string" ? plain(message) : `${origin} answered ${status}, and not as Hearthgate would.`;
  return status >= 500 ? new Unreachable(text) : new CliError(text);
}
