import { findModel } from "../../local-agent/catalog.ts";
import type { Model, ModelServer } from "../../local-agent/types.ts";
import { isLoopback } from "../../src/config/base-url.ts";
import { CLOUD_FALLBACK_DEFAULTS } from "../../src/config/defaults.ts";
import type { Provider } from "../../src/config/types.ts";
import { CliError } from "../cli-error.ts";
import type { SiteFlags } from "../deploy/site.ts";
import { chatModels } from "../discovered-config.ts";
import type { Secrets } from "../secrets.ts";
import { plain } from "../terminal.ts";
import type { Existing } from "./existing.ts";
import type { ConnectionKind, Questions } from "./questions.ts";

export interface SetupFlags extends SiteFlags {
  link?: boolean;
  hostname?: string;
  vpc?: boolean;
  access?: boolean;
  model?: string[];
  cloud?: boolean;
  yes?: boolean;
  dryRun?: boolean;
}

export interface Answers {
  /** How the gateway reaches the agent. */
  way: Partial<Pick<Provider, "link" | "base_url" | "binding" | "access">>;
  /** In the order to try them. Undefined keeps a file's tiers, or takes every model for a new file. */
  models?: Model[];
  /** Undefined leaves a file as it is. */
  cloud?: boolean;
  /** Secrets that were pasted in. */
  pasted: Secrets;
}

interface Known {
  flags: SetupFlags;
  existing: Existing | undefined;
  servers: ModelServer[];
  secrets: Secrets;
}

const BINDING = "MAC";
const ACCESS = { client_id_env: "CF_ACCESS_CLIENT_ID", client_secret_env: "CF_ACCESS_CLIENT_SECRET" };
const NO_MODEL = `No chat model was found. Start Ollama, LM Studio, mlx_lm.server or llama.cpp with one (for example,
\`ollama pull qwen3:4b\`), or name your server with --upstream.`;

/** Each answer comes from its flag, else from the hearthgate.yaml that is there, else from the user. */
export async function gatherAnswers(known: Known, ask: Questions): Promise<Answers> {
  const { flags, existing, secrets } = known;
  const models = await chooseModels(known, ask);
  const way = await chooseWay(known, ask);
  const pasted: Secrets = {};
  const need = async (name: string, what: string) => {
    if (!secrets[name] && !flags.dryRun) pasted[name] = await ask.secret(name, what);
  };
  if (way.access) {
    await need(way.access.client_id_env, "the Access service token's client id");
    await need(way.access.client_secret_env, "the Access service token's client secret");
  }

  const { api_key_env } = CLOUD_FALLBACK_DEFAULTS;
  const question = "Fall back to OpenRouter, at up to $10 a day, when no local model can answer?";
  const cloud = flags.cloud ?? (existing ? undefined : await ask.confirm(question, Boolean(secrets[api_key_env])));
  if (cloud && !existing?.file.reliability?.escalation?.cloud_fallback) await need(api_key_env, "your OpenRouter key");
  return { way, models, cloud, pasted };
}

async function chooseModels({ flags, existing, servers }: Known, ask: Questions): Promise<Model[] | undefined> {
  if (!flags.model && existing?.mac.length) return undefined;
  const models = chatModels(servers);
  const found = models.map(({ id }) => id);
  if (found.length === 0) throw new CliError(NO_MODEL);
  const withTools = models.filter(({ supports }) => supports?.tools !== false).map(({ id }) => id);
  const suggested = withTools.length > 0 ? withTools : found;
  const names =
    flags.model ?? (found.length > 1 ? await ask.models(found, suggested) : undefined) ?? (existing && suggested);
  return names?.map((name) => {
    const [model] = servers.flatMap((server) => findModel(server, name) ?? []);
    if (model?.type === "chat") return model;
    throw new CliError(plain(`No server here has the chat model "${name}". They have: ${found.join(", ")}.`));
  });
}

async function chooseWay({ flags, existing }: Known, ask: Questions): Promise<Answers["way"]> {
  const before = existing?.file.providers[existing.mac[0] ?? ""] ?? {};
  const earlierUrl = before.base_url && !isLoopback(before.base_url) ? new URL(before.base_url) : undefined;
  const way =
    wayIn(flags) ??
    wayIn({ link: before.link, vpc: Boolean(before.binding), hostname: earlierUrl?.hostname }) ??
    (await ask.way());
  if (way !== "hostname") {
    if (flags.access) throw new CliError("--access goes with --hostname. The other ways give the Mac no public name.");
    return way === "link" ? { link: true } : { binding: before.binding ?? BINDING };
  }
  const hostname = flags.hostname ?? earlierUrl?.hostname ?? (await ask.hostname());
  const question = "Is that hostname behind Cloudflare Access, with a service token? (Optional.)";
  const access = flags.access ?? (earlierUrl ? Boolean(before.access) : await ask.confirm(question, false));
  return { base_url: `https://${hostname}/v1`, ...(access && { access: { ...ACCESS, ...before.access } }) };
}

function wayIn({ link, vpc, hostname }: Pick<SetupFlags, "link" | "vpc" | "hostname">): ConnectionKind | undefined {
  if (link) return "link";
  if (vpc) return "vpc";
  return hostname ? "hostname" : undefined;
}
