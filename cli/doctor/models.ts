// The model servers, and whether each tier's model and context length are what the configuration takes them to be.
import { rows } from "../../local-agent/json-fields.ts";
import type { JsonObject } from "../../src/shared/json.ts";
import { isModelList } from "../ask.ts";
import { findServers } from "../local-agent.ts";
import { linkedProviders } from "../service/agent-command.ts";
import { askProvider, directUrl } from "./agent.ts";
import {
  agentProviders,
  type Finding,
  failure,
  type Installation,
  localTargets,
  ok,
  skipped,
  warning,
} from "./finding.ts";

const OLLAMA_DEFAULT_CONTEXT = 4096;
const RAISE_CONTEXT =
  "Reach it through the local agent, which sets the length, or start Ollama with OLLAMA_CONTEXT_LENGTH=32768.";

export async function* checkServers({ config, secrets, site }: Installation): AsyncIterable<Finding> {
  if (agentProviders(config).length === 0) return yield skipped("No provider is of type agent.");
  const notes: string[] = [];
  const servers = (await findServers(secrets, site.upstreams, (line) => notes.push(line))).servers();
  for (const { kind, url, models } of servers) yield ok(`${kind} at ${url} has ${models.length} model(s).`);
  for (const note of notes.filter((line) => line.includes("API key"))) yield warning("A server is locked.", note);
  if (servers.length === 0) {
    const fix = "Start Ollama, LM Studio, mlx_lm.server or llama.cpp. Name one on an unusual port with --upstream.";
    yield failure("No model server answers on this machine.", fix);
  }
}

/** Comes after the tool calls, since Ollama tells a context length only once it has loaded the model. */
export async function* checkModels(installation: Installation): AsyncIterable<Finding> {
  const { config, secrets, site } = installation;
  const catalog = await findServers(secrets, site.upstreams, () => {});
  const here = catalog.listing();
  const modelsHere = catalog.servers().flatMap(({ models }) => models);
  for (const { tier, provider: name, model, context_tokens } of localTargets(config)) {
    const provider = config.providers[name];
    if (!provider) continue;
    if (provider.link && !linkedProviders(site, config)?.includes(name)) {
      yield skipped(`${tier}: ${name} is not known to be this Mac.`);
      continue;
    }
    const reply = await askProvider(installation, provider, directUrl(installation, provider));
    const find = <T extends { id?: unknown }>(list: T[]) =>
      list.find(({ id }) => id === model || id === `${model}:latest`);
    const listed = isModelList(reply) ? rows(reply.body, "data") : undefined;
    // This machine's own reading is seconds fresher than the agent's.
    const entry: JsonObject | undefined = find(listed ?? here.map((one) => ({ ...one })));
    const kind = entry?.owned_by === "library" ? "ollama" : entry?.owned_by;
    const local = find(modelsHere);
    // A length that the agent would load a model with says nothing about a server that is reached directly.
    const loadable = ["ollama", "lm-studio"].includes(String(find(here)?.owned_by));
    const inUse = loadable && provider.type !== "agent" ? local?.loadedLength : local?.contextLength;
    // The agent lists its own choice, but has just loaded the model with a longer `context_tokens` if it could.
    const context = Math.max(Number(entry?.context_length ?? inUse ?? 0), local?.loadedLength ?? 0) || undefined;

    if (!entry && (!listed || model === "default_model")) yield skipped(`${tier}: ${name} does not list ${model}.`);
    else if (!entry) {
      const fix = `Download it (as with \`ollama pull ${model}\`), or correct tiers.${tier}.model.`;
      yield failure(`${tier}: ${name} has no model ${model}.`, fix);
    } else yield judgeContext(`${tier}: ${model}`, kind === "ollama", context, context_tokens);
  }
}

function judgeContext(subject: string, ollama: boolean, real: number | undefined, configured?: number): Finding {
  if (real && configured && configured > real) {
    const fix = `Set context_tokens to ${real}, or remove it.`;
    return failure(`${subject} runs with ${real} tokens of context, but context_tokens says ${configured}.`, fix);
  }
  if (ollama && real && real <= OLLAMA_DEFAULT_CONTEXT) {
    return warning(`${subject} has ${real} tokens of context, Ollama's 4k default. Agents need more.`, RAISE_CONTEXT);
  }
  if (real) return ok(`${subject} has ${real} tokens of context.`);
  if (ollama) {
    const text = `${subject} is not loaded. If it gets Ollama's 4k default context, old messages vanish in silence.`;
    return warning(text, RAISE_CONTEXT);
  }
  if (configured) return ok(`${subject} is there, and is taken to have ${configured} tokens of context.`);
  return warning(`${subject} does not tell its context length.`, "Set context_tokens, so that long prompts move on.");
}
