// What is right for `start` but wrong once the gateway runs on Cloudflare.
import { isLoopback } from "../../src/config/base-url.ts";
import type { Config, Provider } from "../../src/config/types.ts";

const PRIVATE_HOST =
  /^(10|192\.168|172\.(1[6-9]|2\d|3[01])|169\.254|100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7]))(\.\d+)+$|\.local$/;

/** One line for each provider that a deployed Worker cannot use. */
export function obstacles({ providers }: Config): string[] {
  return Object.entries(providers).flatMap(([name, provider]) => {
    const problem = provider.enabled && !provider.binding && !provider.link && obstacle(provider);
    return problem ? [`providers.${name}.base_url: ${problem}`] : [];
  });
}

function obstacle({ base_url, type, keys }: Provider): string | undefined {
  const { hostname, protocol } = new URL(base_url);
  if (isLoopback(base_url) || PRIVATE_HOST.test(hostname)) {
    const fix =
      type === "agent"
        ? "Run `hearthgate setup` to give it the link or a tunnel."
        : "Move its tiers to a provider of type agent, or set `enabled: false`.";
    return `Cloudflare cannot reach ${hostname}. ${fix}`;
  }
  if (hostname.endsWith(".trycloudflare.com")) {
    return "a quick tunnel cannot stream. Run `hearthgate setup` to create a named one.";
  }
  if (protocol === "http:" && (type === "agent" || keys.length > 0)) {
    return "its secret would cross the internet unencrypted. Use https.";
  }
}
