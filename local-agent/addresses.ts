import { SERVER_KINDS } from "../src/shared/agent-protocol.ts";
import { readSecret } from "../src/shared/secrets.ts";
import type { Address, Environment } from "./types.ts";

// Port 8080 names no kind, because mlx_lm.server and llama.cpp share it. Nor does 8000: oMLX shares it with vLLM.
const WELL_KNOWN = [
  "ollama=http://127.0.0.1:11434/v1",
  "lm-studio=http://127.0.0.1:1234/v1",
  "http://127.0.0.1:8080/v1",
  "llama.cpp=http://127.0.0.1:9931/v1",
  "http://127.0.0.1:8000/v1",
  "litellm=http://127.0.0.1:4000/v1",
];

const LOOPBACK = new Set(["127.0.0.1", "localhost", "[::1]"]);

/** Where to look: the given upstreams, else the entries of HEARTHGATE_DISCOVER, else the well-known ports. */
export function addressesToWatch(upstreams: string[] | undefined, env: Environment): Address[] {
  const discover = env.HEARTHGATE_DISCOVER?.split(/[\s,]+/).filter(Boolean);
  const entries = upstreams?.length ? upstreams : (discover ?? WELL_KNOWN);
  const addresses = entries.map((entry) => parseAddress(entry, env));
  return [...new Map(addresses.map((address) => [address.url, address])).values()];
}

export const isOnThisMachine = ({ url }: Address) => LOOPBACK.has(new URL(url).hostname);

/** The name of the variable that holds a server's own API key. */
export function keyVariable(serverUrl: string): string {
  const { hostname, port, protocol } = new URL(serverUrl);
  const host = LOOPBACK.has(hostname) ? "" : `${hostname.toUpperCase().replace(/[^A-Z0-9]/g, "_")}_`;
  return `HEARTHGATE_UPSTREAM_KEY_${host}${port || (protocol === "https:" ? 443 : 80)}`;
}

function parseAddress(entry: string, env: Environment): Address {
  const [, named, text = entry] = /^([\w.-]+)=(.*)$/.exec(entry) ?? [];
  const kind = SERVER_KINDS.find((known) => known === named);
  if (named && !kind) throw new Error(`"${named}" is not a kind of model server. Use ${SERVER_KINDS.join(", ")}.`);

  const parsed = URL.parse(text);
  if (!parsed || !/^https?:$/.test(parsed.protocol)) {
    throw new Error(`"${text}" is not a model server's URL. Write it like http://127.0.0.1:11434/v1.`);
  }
  const url = parsed.origin + (parsed.pathname.replace(/\/+$/, "") || "/v1");
  if (parsed.username || parsed.password || parsed.search) {
    throw new Error(`The URL of ${url} holds credentials or a query. Put its API key in ${keyVariable(url)}.`);
  }
  return { url, kind, apiKey: readSecret(env, keyVariable(url)) };
}
