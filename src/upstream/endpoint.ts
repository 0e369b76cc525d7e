import type { Provider } from "../config/types.ts";
import { fetchOverLink } from "../link/session-lines.ts";
import { readSecret } from "../shared/secrets.ts";
import { USER_AGENT } from "../shared/version.ts";

/** A provider with one set of credentials. */
export interface Endpoint {
  provider: Provider;
  /** A GET without a body, else a POST of JSON. `headers` cannot replace the credentials. */
  fetch(path: string, signal: AbortSignal, body?: string, headers?: Record<string, string>): Promise<Response>;
  /** Makes the provider's own words fit to show a client: no credential, address or stack. */
  redact(text: string): string;
}

const LONGEST_MESSAGE = 500;
const ADDRESS = /https?:\/\/\S+|\b(?:\d{1,3}(?:\.\d{1,3}){3}|localhost)(?::\d+)?|\/(?:Users|home)\/\S+/g;

export function endpointOf(provider: Provider, keySecret: string | null, env: object): Endpoint {
  const { type, access, binding, base_url } = provider;
  const token = keySecret ?? (type === "agent" ? readSecret(env, "HEARTHGATE_AGENT_SECRET") : undefined);
  const accessId = access && readSecret(env, access.client_id_env);
  const accessSecret = access && readSecret(env, access.client_secret_env);
  const ownHeaders = {
    "content-type": "application/json",
    "user-agent": USER_AGENT,
    ...(token && { authorization: `Bearer ${token}` }),
    ...(accessId && accessSecret && { "cf-access-client-id": accessId, "cf-access-client-secret": accessSecret }),
    ...(type === "openrouter" && { "x-openrouter-title": "Hearthgate" }),
  };
  return {
    provider,
    async fetch(path, signal, body, extraHeaders) {
      // The Mac gave its secret when it dialled, so a call carries none.
      if (provider.link) return fetchOverLink(env, provider, { path, body, headers: extraHeaders, signal });
      const headers = extraHeaders ? { ...extraHeaders, ...ownHeaders } : ownHeaders;
      // A redirect is never followed: it would carry the credentials along, or pass off a login page as a 200.
      const init = { method: body ? "POST" : "GET", headers, body, signal, redirect: "manual" } as const;
      const via: Pick<Fetcher, "fetch"> = binding ? Reflect.get(env, binding) : globalThis;
      return via.fetch(base_url + path, init);
    },
    redact(text) {
      const hidden = [token, accessId, accessSecret, new URL(base_url).host];
      return hidden
        .reduce<string>((rest, secret) => (secret ? rest.replaceAll(secret, "[hidden]") : rest), text)
        .slice(0, LONGEST_MESSAGE)
        .replace(/\s*(?:Traceback \(|\n\s+at ).*/s, "")
        .replace(ADDRESS, "[hidden]");
    },
  };
}
