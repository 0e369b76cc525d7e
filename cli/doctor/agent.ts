// The local agent, asked first on loopback and then the way the Worker asks it.
import { isLoopback } from "../../src/config/base-url.ts";
import type { Provider } from "../../src/config/types.ts";
import { AGENT_ERRORS } from "../../src/shared/agent-protocol.ts";
import { ask, type HttpReply, isModelList, refusalCode } from "../ask.ts";
import { logPath } from "../service/jobs.ts";
import { describeJob, hasLaunchd, jobState } from "../service/launchd.ts";
import { agentProviders, type Finding, failure, type Installation, ok, skipped, warning } from "./finding.ts";

const START_AGENT = "Run `hearthgate service install`, or `hearthgate agent`.";
const START_TUNNEL = "Wake the Mac, and run `hearthgate service install`.";
const SAME_SECRET = "Run `hearthgate service install`, or restart `hearthgate agent`, in this folder.";
const ACCESS_FIX =
  "Give the Access application a Service Auth policy for your service token, put the token in .dev.vars, and run " +
  "`hearthgate setup --access`.";

const localUrl = ({ site }: Installation) => `http://127.0.0.1:${site.port}/v1`;

/** A link or a VPC binding exists only in the Worker; from here, its agent is on loopback. */
export function directUrl(installation: Installation, provider: Provider): string {
  return provider.binding || provider.link ? localUrl(installation) : provider.base_url;
}

/** Asks for the model list with the provider's credentials, less any that are left out. */
export function askProvider({ secrets }: Installation, provider: Provider, url: string, without?: "secret" | "access") {
  const { access, keys, type } = provider;
  const pooled = keys.map(({ key_env }) => secrets[key_env]).find(Boolean);
  const key = pooled ?? (type === "agent" ? secrets.HEARTHGATE_AGENT_SECRET : undefined);
  const headers = access && {
    "cf-access-client-id": secrets[access.client_id_env] ?? "",
    "cf-access-client-secret": secrets[access.client_secret_env] ?? "",
  };
  return ask(`${url}/models`, { ...(without !== "secret" && { key }), ...(without !== "access" && { headers }) });
}

export async function* checkAgent(installation: Installation): AsyncIterable<Finding> {
  if (agentProviders(installation.config).length === 0) return yield skipped("No provider is of type agent.");
  const url = localUrl(installation);
  const reply = await ask(`${url}/models`, { key: installation.secrets.HEARTHGATE_AGENT_SECRET });
  if (reply.status === 0) yield failure(`Nothing answers at ${url} (${reply.outcome}).`, START_AGENT);
  else if (!isModelList(reply)) yield diagnose(url, reply);
  else yield isModelList(await ask(`${url}/models`)) ? unguarded(url) : ok(`It answers at ${url}, only to its secret.`);

  if (!hasLaunchd()) return;
  const state = await jobState("agent");
  if (state?.pid) yield ok("launchd keeps it running.");
  else if (state) yield failure(`Its launchd job is ${describeJob("agent", state)}.`, START_AGENT);
  else if (reply.status) yield warning("It will not start again after a restart.", "Run `hearthgate service install`.");
}

export async function* checkTunnel(installation: Installation): AsyncIterable<Finding> {
  const seen = new Set([localUrl(installation)]);
  for (const [name, provider] of agentProviders(installation.config)) {
    const url = provider.base_url;
    if (provider.link) yield skipped(`${name} uses the link, and needs no tunnel.`);
    else if (provider.binding)
      yield skipped(`${name} uses Workers VPC, which only the Worker can try: see the tool calls.`);
    else if (url === localUrl(installation)) yield skipped(`${name} is reached without a tunnel.`);
    else if (!seen.has(url)) yield* checkHostname(installation, provider, url);
    if (!provider.link) seen.add(url);
  }
  const state = installation.site.tunnel && hasLaunchd() ? await jobState("tunnel") : undefined;
  if (state && !state.pid) yield failure(`Its launchd job is ${describeJob("tunnel", state)}.`, START_TUNNEL);
}

async function* checkHostname(installation: Installation, provider: Provider, url: string): AsyncIterable<Finding> {
  const reply = await askProvider(installation, provider, url);
  if (!isModelList(reply)) return yield diagnose(url, reply);
  if (isModelList(await askProvider(installation, provider, url, "secret"))) return yield unguarded(url);
  yield ok(`${url} reaches the agent, which answers only to its secret.`);
  if (provider.access && isModelList(await askProvider(installation, provider, url, "access"))) {
    const fix = `Create a self-hosted Access application for ${new URL(url).host}, with a Service Auth policy.`;
    yield warning("Cloudflare Access lets a request through without the service token.", fix);
  }
}

function unguarded(url: string): Finding {
  const exposure = isLoopback(url) ? "A tunnel to it would open your models to all" : "Anyone can use your models";
  const fix = "That is not Hearthgate's agent. Lead the tunnel to `hearthgate agent`, never to a model server.";
  return failure(`${url} answers without the agent's secret. ${exposure}.`, fix);
}

function diagnose(url: string, reply: HttpReply): Finding {
  const { status, outcome } = reply;
  const found = (text: string, fix: string) => failure(`${url}: ${text} (${outcome}).`, fix);
  if (refusalCode(reply) === AGENT_ERRORS.secret) return found("the agent has another secret", SAME_SECRET);
  if (status === 530) return found("the tunnel is not connected", `${START_TUNNEL} Its log: ${logPath("tunnel")}`);
  if (status === 502) return found("the tunnel is up, but the agent is not", START_AGENT);
  if (status === 524) return found("the tunnel timed out", "Wake the Mac, or free its memory.");
  if (status >= 300 && status < 400) return found("redirected to a login page", ACCESS_FIX);
  if ([401, 403].includes(status) && !reply.body.error) return found("Cloudflare Access refused", ACCESS_FIX);
  if (outcome === "ENOTFOUND") return found("no such name", "Run `hearthgate setup`, then give DNS a few minutes.");
  if (status === 0) return found("no answer", START_TUNNEL);
  return found("something other than the agent answers", "Check the port and the hostname, or run `hearthgate setup`.");
}
