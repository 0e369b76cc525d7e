import type { Config } from "../../src/config/types.ts";
import type { Site } from "../deploy/site.ts";
import { runArguments, TUNNEL_FOLDER } from "../host/cloudflared.ts";
import { commandLine } from "../host/programs.ts";
import { type GatewaySecrets, SECRETS_FILE } from "../secrets.ts";
import { tierLines, tryIt } from "../start/banner.ts";

interface Finished {
  url?: string;
  site: Site;
  config: Config;
  secrets: GatewaySecrets;
}

/** What `setup` prints at the end: all that an agent needs, and what is left to do. */
export function summary({ url = "https://YOUR-WORKER", site, config, secrets }: Finished): string {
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
    ...(site.service ? [] : [byHand(site)]),
    tryIt(url, key),
    "`hearthgate doctor` checks the whole path. A new name can take a few minutes to resolve.",
  ];
  return `\n${paragraphs.join("\n\n")}`;
}

function byHand({ port, upstreams = [], tunnel }: Site): string {
  const commands = [
    ["hearthgate", "agent", "--port", String(port), ...upstreams.flatMap((url) => ["--upstream", url])],
    ...(tunnel ? [["cloudflared", ...runArguments(TUNNEL_FOLDER, tunnel)]] : []),
  ];
  return `Keep these running, in this folder:\n${commands.map((words) => `  ${commandLine(words)}`).join("\n")}`;
}
