// How the agent is run for this folder's gateway: under launchd, or by hand.
import { linkAddress } from "../../local-agent/link/address.ts";
import type { Config } from "../../src/config/types.ts";
import { CliError } from "../cli-error.ts";
import type { Site } from "../deploy/site.ts";

export interface LinkTarget {
  gateway: string;
  /** The providers that this Mac links as. With none, the gateway must have only one. */
  providers: string[];
}

/** The providers with `link: true` that stand for this Mac. Undefined where there are several and none was chosen. */
export function linkedProviders({ providers: chosen = [], tunnel }: Site, config: Config): string[] | undefined {
  const all = Object.values(config.providers).flatMap(({ name, link, enabled }) => (link && enabled ? [name] : []));
  const own = all.filter((name) => chosen.includes(name));
  if (own.length > 0 || tunnel) return own;
  return all.length > 1 ? undefined : all;
}

/** Where the agent dials, if it does. A Mac that only runs the agent has no configuration, and is given --gateway. */
export function linkTarget(site: Site, config: Config | undefined, deployedUrl?: string): LinkTarget | undefined {
  const providers = config && !site.gateway ? linkedProviders(site, config) : (site.providers ?? []);
  if (!providers) throw new CliError("Several providers have `link: true`. Say which one this Mac is with --provider.");
  if (!site.gateway && providers.length === 0) return undefined;
  const gateway = site.gateway ?? deployedUrl;
  if (!gateway) throw new CliError("The link needs the gateway's address. Run `hearthgate deploy`, or give --gateway.");
  try {
    return { gateway: linkAddress(gateway).origin, providers };
  } catch (error) {
    throw new CliError((error as Error).message);
  }
}

/** The arguments of `hearthgate`. */
export function agentArguments({ port, upstreams = [] }: Site, link?: LinkTarget): string[] {
  return [
    "agent",
    ...(link ? ["--gateway", link.gateway, ...link.providers.flatMap((name) => ["--provider", name])] : []),
    ...["--port", String(port)],
    ...upstreams.flatMap((url) => ["--upstream", url]),
  ];
}
