// Asks the gateway about each link. A plain GET opens no socket, so the running agent keeps its own.
import { linkAddress } from "../../local-agent/link/address.ts";
import type { Provider } from "../../src/config/types.ts";
import { LINK_VERSION, LINK_VERSION_HEADER } from "../../src/link/protocol.ts";
import { linkSecrets } from "../../src/link/secrets.ts";
import { field } from "../../src/shared/json.ts";
import { VERSION } from "../../src/shared/version.ts";
import { ask, type HttpReply, refusalCode } from "../ask.ts";
import { logPath } from "../service/jobs.ts";
import { agentProviders, type Finding, failure, type Installation, ok, skipped, warning } from "./finding.ts";
import { refresh } from "./worker.ts";

export async function* checkLinks({ config, secrets, url }: Installation): AsyncIterable<Finding> {
  const providers = agentProviders(config).filter(([, { link }]) => link);
  if (providers.length === 0) yield skipped("No provider has `link: true`.");
  for (const [name, provider] of providers) {
    const [secret] = linkSecrets(provider, secrets);
    if (!secret) yield skipped(`${name}: ${secretName(provider)} is not set here.`);
    else yield judgeLink(provider, url, await askLink(url, name, secret));
  }
}

export function askLink(url: string, provider: string, secret: string): Promise<HttpReply> {
  const headers = { [LINK_VERSION_HEADER]: String(LINK_VERSION) };
  return ask(linkAddress(url, provider).href, { key: secret, headers });
}

export function judgeLink(provider: Provider, url: string, reply: HttpReply): Finding {
  const { name } = provider;
  const { status, outcome, body } = reply;
  if (body.linked === true) {
    if (body.version === VERSION) return ok(`${name} is linked.`);
    const fix = "Upgrade the older one, and run `hearthgate service install` on that Mac.";
    return warning(`${name} is linked, but its agent is release ${body.version}, and this is ${VERSION}.`, fix);
  }
  if (body.linked === false) {
    const fix =
      `On that Mac, run \`hearthgate service install\`, or \`hearthgate agent --gateway ${url} --provider ${name}\`. ` +
      `If an agent is running, its log says why: ${logPath("agent")}`;
    return failure(`${name} is not linked, though the gateway accepts this folder's secret and version.`, fix);
  }
  const message = field(body.error, "message");
  if (refusalCode(reply) === "link_version_mismatch") return failure(`${name} has another link version.`, `${message}`);
  if (status === 401) {
    const fix = `Both sides need the same value. ${refresh(url)} Then run \`hearthgate service install\`.`;
    return failure(`${name} cannot link: the gateway refused ${secretName(provider)}.`, fix);
  }
  if (status === 0) return skipped(`${name}: it needs the gateway.`);
  if (status === 404) return failure("The gateway is an older release, with no link.", refresh(url));
  if (message) return failure(`${name} cannot link: ${message}`, refresh(url));
  const fix = "Take /link out of the Cloudflare Access or firewall rule that covers it.";
  return failure(`${name} cannot link: something other than the gateway answers (${outcome}).`, fix);
}

const secretName = ({ keys }: Provider) => keys[0]?.key_env ?? "HEARTHGATE_AGENT_SECRET";
