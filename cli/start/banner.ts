import type { Config, Provider, Target } from "../../src/config/types.ts";
import { packageFile } from "../assets.ts";
import { commandLine } from "../host/programs.ts";
import type { GatewaySecrets } from "../secrets.ts";

const NO_MODEL = `No chat model was found, so a scripted demo model answers for now. To get a real one, install Ollama
(https://ollama.com), run \`ollama pull qwen3:4b\`, and start again. LM Studio, mlx_lm.server, llama.cpp and LiteLLM
are found too, on their usual ports.`;

interface Started {
  url: string;
  config: Config;
  secrets: GatewaySecrets;
  demo: boolean;
  notes: string[];
}

/** What `start` prints once the gateway answers. */
export function banner({ url, config, secrets, demo, notes }: Started): string {
  const key = secrets.HEARTHGATE_API_KEY;
  const paragraphs = [
    ...(demo ? [NO_MODEL] : []),
    `Hearthgate is running. Ctrl-C stops it.
  URL        ${url}/v1
  Key        ${key}
  Dashboard  ${url}/dashboard (it asks for HEARTHGATE_ADMIN_KEY)`,
    `Tiers, in the order they are tried:\n${tierLines(config, secrets).join("\n")}`,
    ...notes,
    launchHint(url, key),
    tryIt(url, key),
  ];
  return `\n${paragraphs.join("\n\n")}\n`;
}

/** The command is for the user's own project, where neither this copy of Hearthgate nor its key would be found. */
function launchHint(url: string, key: string): string {
  const command = commandLine([packageFile("bin/hearthgate.js"), "launch", "claude", "--url", url]);
  return `To run a coding agent, use \`hearthgate launch\` with claude, codex, opencode, pi or qwen. In your project's folder:
  HEARTHGATE_API_KEY=${commandLine([key])} node ${command}`;
}

export function tryIt(url: string, key: string): string {
  const body = '{"model":"auto","messages":[{"role":"user","content":"Hello"}]}';
  const headers = ["-H", `Authorization: Bearer ${key}`, "-H", "Content-Type: application/json"];
  return `Try it:\n  ${commandLine(["curl", `${url}/v1/chat/completions`, ...headers, "-d", body])}`;
}

export function tierLines({ tiers, providers, reliability }: Config, secrets: GatewaySecrets): string[] {
  const { chain } = reliability.escalation;
  const names = [...new Set([...chain, ...Object.keys(tiers)])];
  const width = Math.max(...names.map((name) => name.length));
  return names.flatMap((name) => {
    const describe = ({ provider, model }: Target) => {
      const remarks = [
        model !== name && model,
        !chain.includes(name) && "only when asked for by name",
        unusable(providers[provider], secrets),
      ];
      const where = providers[provider]?.cloud ? "cloud" : "local";
      return printable(`  ${name.padEnd(width)}  ${where}  ${remarks.filter(Boolean).join("; ")}`).trimEnd();
    };
    return tiers[name]?.map(describe) ?? [];
  });
}

function unusable(provider: Provider | undefined, secrets: GatewaySecrets): string | undefined {
  if (!provider?.enabled) return "its provider is disabled";
  const variables = provider.keys.map((key) => key.key_env);
  if (variables.length === 0 || variables.some((name) => secrets[name])) return undefined;
  return `skipped until ${variables.join(" or ")} is set`;
}

const printable = (text: string) => text.replace(/\p{C}/gu, "?");
