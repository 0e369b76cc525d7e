import { runArguments, TUNNEL_FOLDER } from "../host/cloudflared.ts";
import { KEEP_AWAKE } from "../host/power.ts";
import { commandLine } from "../host/programs.ts";
import { type GatewaySecrets, SECRETS_FILE } from "../secrets.ts";
import { agentArguments } from "../service/agent-command.ts";
import { tierLines, tryIt } from "../start/banner.ts";
import { linkTargetOf, type SetupContext, UNKNOWN_URL } from "./work.ts";

/** What `setup` prints at the end: all that an agent needs, and what is left to do. */
export function summary(work: SetupContext): string {
  const { url = UNKNOWN_URL, site, config } = work;
  const secrets = work.secrets as GatewaySecrets;
  const key = secrets.HEARTHGATE_API_KEY;
  const exported = (name: string, value: string) => `  export ${name}=${commandLine([value])}`;
  const paragraphs = [
    `Hearthgate is deployed.
  URL        ${url}/v1
  Key        ${key}
  Model      auto
  Dashboard  ${url}/dashboard (it asks for HEARTHGATE_ADMIN_KEY, which is in ${SECRETS_FILE})`,
    `Tiers, in the order they are tried:\n${tierLines(config, secrets).join("\n")}`,
    ["For an OpenAI client:", exported("OPENAI_BASE_URL", `${url}/v1`), exported("OPENAI_API_KEY", key)].join("\n"),
    ["For Claude Code:", exported("ANTHROPIC_BASE_URL", url), exported("ANTHROPIC_AUTH_TOKEN", key)].join("\n"),
    ...(site.service ? [] : [byHand({ ...work, url })]),
    tryIt(url, key),
    "`hearthgate doctor` checks the whole path.",
  ];
  return `\n${paragraphs.join("\n\n")}`;
}

function byHand(work: SetupContext): string {
  const { tunnel, keepAwake } = work.site;
  const commands = [
    ["hearthgate", ...agentArguments(work.site, linkTargetOf(work))],
    ...(tunnel ? [["cloudflared", ...runArguments(TUNNEL_FOLDER, tunnel)]] : []),
    ...(keepAwake ? [KEEP_AWAKE] : []),
  ];
  return `Keep these running, in this folder:\n${commands.map((words) => `  ${commandLine(words)}`).join("\n")}`;
}
