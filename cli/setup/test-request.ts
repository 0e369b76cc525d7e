// The last step of `setup`: one request through the gateway to a local model. It never goes to a paid tier.
import { setTimeout as sleep } from "node:timers/promises";
import { rows } from "../../local-agent/json-fields.ts";
import { startLink } from "../../local-agent/link/index.ts";
import { field } from "../../src/shared/json.ts";
import { SECOND } from "../../src/shared/time.ts";
import { ask, isModelList } from "../ask.ts";
import { CliError } from "../cli-error.ts";
import { localTargets } from "../doctor/finding.ts";
import { askLink, judgeLink } from "../doctor/link.ts";
import { askLocalTier } from "../doctor/local-request.ts";
import { agentSecrets, startLocalAgent } from "../local-agent.ts";
import { plain } from "../terminal.ts";
import { linkTargetOf, type SetupContext } from "./work.ts";

/** A deploy takes some seconds to spread, and an agent up to 15 to dial again. A new name takes too long to wait for. */
const TRIES = { whileStarting: 30, whileUnreachable: 3 };

interface TestFailure {
  text: string;
  /** How many tries, a second apart, it is worth. */
  tries: number;
}

export async function sendTestRequest(work: SetupContext): Promise<void> {
  const { host, site, config, mac, url } = work;
  const target = localTargets(config).find(({ provider }) => mac.includes(provider));
  if (host.dryRun) return console.log(`  POST /v1/chat/completions, for a local tier only`);
  if (!url) return console.log("  Skipped: wrangler did not tell the Worker's address.");
  if (!target) return console.log("  Skipped: no tier on this Mac is local, so a request could cost money.");
  if (site.tunnel && !site.service && (await ask(`http://127.0.0.1:${site.port}/v1/models`)).status === 0) {
    return console.log("  Skipped: the agent and the tunnel are not running yet.");
  }

  const fault = await withAgent(work, async () => {
    for (let tries = 1; ; tries++) {
      const found = await tryOnce(work, url, target);
      if (!found || tries >= found.tries) return found;
      if (tries === 1) console.log("  Waiting for the gateway and the Mac to find each other…");
      await sleep(SECOND);
    }
  });
  if (!fault) return;
  const problem = `The gateway is deployed, but the request did not get through. ${plain(fault.text)}`;
  // A new tunnel or DNS record often needs minutes, so there it is no sign of a fault.
  if (site.tunnel) console.log(`  ${problem}\n  Run \`hearthgate doctor\` in a few minutes.`);
  else throw new CliError(`${problem}\n\`hearthgate doctor\` checks each part.`);
}

async function tryOnce(work: SetupContext, url: string, target: { tier: string; provider: string }) {
  const { config, secrets } = work;
  const starting = (text: string): TestFailure => ({ text, tries: TRIES.whileStarting });
  const listing = await ask(`${url}/v1/models`, { key: secrets.HEARTHGATE_API_KEY });
  if (listing.status === 0) {
    const text = `${url} does not answer (${listing.outcome}). A new name can take a few minutes.`;
    return { text, tries: TRIES.whileUnreachable };
  }
  if (!isModelList(listing)) return starting(`${url} answered ${listing.outcome}.`);
  // The gateway would take a name that it does not know for `auto`.
  if (!rows(listing.body, "data").some(({ id }) => id === target.tier)) return starting("It has other tiers still.");
  const provider = config.providers[target.provider];
  if (provider?.link) {
    const reply = await askLink(url, provider.name, secrets.HEARTHGATE_AGENT_SECRET ?? "");
    const { text, fix = "" } = judgeLink(provider, url, reply);
    if (reply.body.linked !== true) return starting(`${text} ${fix}`);
  }

  const request = { prompt: "Say hello in one word.", max_tokens: 256 };
  const { answeredBy, seconds, body, outcome, attempts } = await askLocalTier({ ...work, url }, target.tier, request);
  if (answeredBy) return console.log(plain(`  ${answeredBy} answered through ${url} in ${seconds} s.`));
  const text = `${target.tier} failed: ${attempts[0]?.reason ?? field(body.error, "message") ?? outcome}`;
  const status = await ask(`${url}/admin/status`, { key: secrets.HEARTHGATE_ADMIN_KEY });
  const offline = rows(status.body, "macs").some((mac) => mac.provider === target.provider && mac.state === "offline");
  // The gateway skips a Mac until its next probe has found it.
  return offline || attempts[0]?.category === "circuit_open" ? starting(text) : { text, tries: 1 };
}

/** With the link and no launchd job, an agent runs in this process for as long as `use` does, unless one is linked. */
async function withAgent<T>(work: SetupContext, use: () => Promise<T>): Promise<T> {
  const { site, secrets } = work;
  const { gateway, providers = [] } = linkTargetOf(work) ?? {};
  if (!gateway || site.service) return use();
  const unlinked: string[] = [];
  for (const provider of providers) {
    const { body } = await askLink(gateway, provider, secrets.HEARTHGATE_AGENT_SECRET ?? "");
    if (body.linked !== true) unlinked.push(provider);
  }
  const log = () => {};
  const agent = await startLocalAgent(secrets, { port: 0, upstreams: site.upstreams, log });
  const shared = { gateway, agentUrl: agent.url, secrets: agentSecrets(secrets), log };
  const links = unlinked.map((provider) => startLink({ ...shared, provider }));
  try {
    return await use();
  } finally {
    await Promise.all(links.map((link) => link.stop()));
    await agent.stop();
  }
}
