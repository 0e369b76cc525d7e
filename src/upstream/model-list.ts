// Reads the model list of an agent, of OpenRouter or of a server that is reached directly.
import type { Provider, Supports } from "../config/types.ts";
import type { ListedModel, ListedPrice, ProbeResult } from "../pool/checks.ts";
import { SERVER_KINDS, type ServerKind } from "../shared/agent-protocol.ts";
import { amount, parseAmount } from "../shared/amount.ts";
import { field, flag, isObject, type JsonObject, own, withoutUndefined } from "../shared/json.ts";

/** Gives the JSON at a path under the provider's `base_url`, or undefined. */
export type GetJson = (path: string) => Promise<unknown>;

const LONGEST_ID = 256;
/** What each server writes in `owned_by`. */
const OWNERS: Record<string, ServerKind> = {
  library: "ollama",
  organization_owner: "lm-studio",
  llamacpp: "llama.cpp",
  omlx: "omlx",
};

const rows = (value: unknown) => (Array.isArray(value) ? value.filter(isObject) : []);
const count = (value: unknown) => amount(value) || undefined;
const has = (list: unknown, item: string) => (Array.isArray(list) ? list.includes(item) : undefined);

export async function readModelList(
  { type }: Provider,
  body: unknown,
  get: GetJson,
): Promise<Pick<ProbeResult, "models" | "queue">> {
  if (!isObject(body) || !Array.isArray(body.data)) return {};
  const entries = rows(body.data).filter(({ id }) => typeof id === "string" && id.length <= LONGEST_ID);
  if (type === "agent") return { models: entries.map(fromAgent), queue: queueIn(body.queue) };
  if (type === "openrouter") {
    const embeddings = rows(field(await get("/embeddings/models"), "data"));
    return { models: [...embeddings, ...entries].flatMap(fromOpenRouter) };
  }
  return { models: await fromServer(entries, get) };
}

function fromAgent(entry: JsonObject): ListedModel {
  const server = SERVER_KINDS.find((kind) => kind === entry.owned_by);
  const [tools, vision, thinking] = ["tools", "vision", "thinking"].map((name) => flag(field(entry.supports, name)));
  const speed = withoutUndefined({
    prompt: count(field(entry.speed, "prompt")),
    output: count(field(entry.speed, "output")),
  });
  return withoutUndefined({
    id: String(entry.id),
    server,
    contextTokens: count(entry.context_length),
    supports: withoutUndefined<Supports>({ tools, vision, thinking }),
    cloud: flag(entry.cloud),
    refusesOverflow: flag(entry.refuses_overflow) ?? (server === "llama.cpp" || undefined),
    countsTokens: flag(entry.counts_tokens),
    speed: isObject(entry.speed) ? speed : undefined,
    loaded: flag(entry.loaded),
    loads: amount(entry.loads),
  });
}

function queueIn(queue: unknown): ProbeResult["queue"] {
  const read = (name: string) => amount(field(queue, name)) ?? 0;
  return isObject(queue) ? { running: read("running"), waiting: read("waiting"), slots: read("slots") } : undefined;
}

function fromOpenRouter(entry: JsonObject): ListedModel[] {
  const { id, pricing, supported_parameters: parameters } = entry;
  if (typeof id !== "string") return [];
  const variants = isObject(pricing) ? [{}, ...rows(pricing.overrides)].map((each) => ({ ...pricing, ...each })) : [];
  const vision = has(field(entry.architecture, "input_modalities"), "image");
  const model = withoutUndefined({
    id,
    contextTokens: count(entry.context_length),
    maxOutputTokens: count(field(entry.top_provider, "max_completion_tokens")),
    supports: withoutUndefined<Supports>({
      tools: has(parameters, "tools"),
      vision,
      thinking: has(parameters, "reasoning"),
    }),
    refusesOverflow: true,
    prices: variants.flatMap(priceIn),
  });
  return [model];
}

/** A router such as `openrouter/auto` has no price of its own, and lists -1. */
function priceIn(pricing: JsonObject): ListedPrice[] {
  const perMillion = (name: string) => {
    const usd = parseAmount(pricing[name]);
    return usd && Number((usd * 1e6).toPrecision(12));
  };
  const [input, output] = [perMillion("prompt"), perMillion("completion")];
  if (input === undefined || output === undefined) return [];
  const price = withoutUndefined({
    input,
    output: Math.max(output, perMillion("internal_reasoning") ?? 0),
    cacheWrite: perMillion("input_cache_write"),
    fee: parseAmount(pricing.request) || undefined,
    fromPromptTokens: amount(pricing.min_prompt_tokens),
  });
  return [price];
}

async function fromServer(entries: JsonObject[], get: GetJson): Promise<ListedModel[]> {
  const server = await detectServer(entries, get);
  // These two tell the context in use only outside /v1. Ollama's tags tell which models run in its cloud.
  const fromOllama = async (path: string) => (server === "ollama" ? rows(field(await get(path), "models")) : []);
  const [loaded, tags] = await Promise.all([fromOllama("/../api/ps"), fromOllama("/../api/tags")]);
  const props = server === "llama.cpp" ? await get("/../props") : undefined;
  return entries.map((entry) => {
    const lengths = [
      loaded.find(({ name }) => name === entry.id)?.context_length,
      field(field(props, "default_generation_settings"), "n_ctx"),
      field(entry.meta, "n_ctx"),
      entry.max_model_len,
      entry.context_length,
    ];
    return withoutUndefined({
      id: String(entry.id),
      server,
      cloud: tags.some(({ name, remote_host }) => name === entry.id && remote_host) || undefined,
      contextTokens: lengths.map(count).find(Boolean),
      supports: withoutUndefined<Supports>({ vision: flag(field(field(props, "modalities"), "vision")) }),
      refusesOverflow: server === "llama.cpp" || server === "omlx" || entry.owned_by === "vllm" || undefined,
      countsTokens: server === "llama.cpp" || undefined,
    });
  });
}

async function detectServer(entries: JsonObject[], get: GetJson): Promise<ServerKind | undefined> {
  const owners = entries.map(({ owned_by }) => String(owned_by));
  // LiteLLM names OpenAI as the owner of every model. Its /health would call them all.
  if (owners.includes("openai") && typeof (await get("/../health/liveliness")) === "string") return "litellm";
  return owners.map((owner) => own(OWNERS, owner)).find(Boolean);
}
