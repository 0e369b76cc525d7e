// The local agent, as the commands run it: with its settings taken from the environment and .dev.vars.
import { type Catalog, createCatalog } from "../local-agent/catalog.ts";
import { type Agent, type AgentOptions, startAgent } from "../local-agent/index.ts";
import type { Log } from "../local-agent/types.ts";
import { CliError } from "./cli-error.ts";
import type { Secrets } from "./secrets.ts";

const AGENT_VARIABLE = /^HEARTHGATE_(AGENT_\w+|UPSTREAM_KEY_\w+|DISCOVER)$/;

export async function startLocalAgent(
  secrets: Secrets,
  options: Pick<AgentOptions, "port" | "upstreams" | "log">,
): Promise<Agent> {
  try {
    return await startAgent({
      ...options,
      secrets: agentSecrets(secrets),
      maxConcurrency: count(secrets, "HEARTHGATE_AGENT_MAX_CONCURRENCY"),
      maxQueue: count(secrets, "HEARTHGATE_AGENT_MAX_QUEUE"),
      env: environment(secrets),
    });
  } catch (error) {
    throw new CliError(`The local agent did not start. ${(error as Error).message}`);
  }
}

/** The current secret, and the previous one during a rotation. */
export function agentSecrets(secrets: Secrets): (string | undefined)[] {
  return [secrets.HEARTHGATE_AGENT_SECRET, secrets.HEARTHGATE_AGENT_SECRET_PREVIOUS];
}

/** What an agent would find, without starting one. */
export async function findServers(secrets: Secrets, upstreams: string[] | undefined, log: Log): Promise<Catalog> {
  try {
    const catalog = createCatalog(upstreams, environment(secrets), log);
    await catalog.refresh();
    return catalog;
  } catch (error) {
    throw new CliError((error as Error).message);
  }
}

/** The variables that the agent reads. The gateway's keys are not among them. */
export function agentVariables(secrets: Secrets): Secrets {
  return Object.fromEntries(Object.entries(secrets).filter(([name]) => AGENT_VARIABLE.test(name)));
}

// An empty HEARTHGATE_DISCOVER means "look nowhere", though an empty secret counts as unset.
const environment = (secrets: Secrets) => ({ ...process.env, ...agentVariables(secrets) });

function count(secrets: Secrets, name: string): number | undefined {
  const text = secrets[name];
  if (text === undefined) return undefined;
  if (!/^\d{1,6}$/.test(text)) throw new CliError(`${name} must be a whole number, 0 or more.`);
  return Number(text);
}
