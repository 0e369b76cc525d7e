// Looks a request up in the cache, and stores its reply. Whatever goes wrong here is a miss, never an error.

import type { CacheQuery } from "../cache/store.ts";
import { type ChatRequest, type Message, type Reply, textOf } from "../shared/chat.ts";
import { sha256 } from "../shared/hash.ts";
import { isObject } from "../shared/json.ts";
import { embed } from "./embed.ts";
import { EMBEDDINGS_TIER } from "./embed-once.ts";
import type { RequestContext } from "./request-context.ts";

const EMBEDDING_TIMEOUT_MS = 5000;
const LONGEST_ANSWER = 256 * 1024;
/** Embedding models cut longer text short, and would find two questions alike that differ only past the cut. */
const LONGEST_EMBEDDED = 6000;

/** The stored format. */
interface CachedReply {
  tier?: string;
  reply: Reply;
}

export interface CacheUse {
  hit?: CachedReply;
  store(answer: CachedReply): Promise<void>;
}

/** Undefined for a request that is never cached. Consecutive agent turns embed alike, and a hit would make a loop. */
export async function openCache(context: RequestContext, request: ChatRequest): Promise<CacheUse | undefined> {
  const { read, write } = context.meta.cache;
  const last = request.messages.at(-1);
  const usesTools =
    request.tools?.length || request.messages.some((each) => each.role === "tool" || each.tool_calls?.length);
  if (!write || !last || usesTools) return undefined;

  const { messages, ...parameters } = request;
  const { id, localOnly } = context.meta.client;
  // Only the top level is sorted. `canonicalJson` would change the keys of the entries that are already stored.
  const settings = Object.entries(parameters).sort(([a], [b]) => (a < b ? -1 : 1));
  const query: CacheQuery = {
    scope: await sha256(JSON.stringify([id, localOnly, settings, messages.slice(0, -1), last.role])),
    question: await sha256(JSON.stringify(last)),
  };
  const get = async () => (read ? context.ledger.cacheGet(query) : undefined);
  let found = await get().catch(() => undefined);
  if (!found) query.embedding = await embeddingOf(context, last);
  if (query.embedding) found = await get().catch(() => undefined);
  return { hit: found ? JSON.parse(found) : undefined, store: (answer) => store(context, query, answer) };
}

async function store(
  context: RequestContext,
  query: CacheQuery,
  { tier, reply: { model, choices, usage } }: CachedReply,
): Promise<void> {
  const { cost: _cost, cost_details: _details, ...counts } = usage;
  const answer: CachedReply = { tier, reply: { model, choices, usage: counts, extra: {} } };
  const text = JSON.stringify(answer);
  const whole = choices.every((choice) => choice.finishReason === "stop" && choice.text && !choice.toolCalls.length);
  if (!whole || text.length > LONGEST_ANSWER) return;
  await context.ledger.cachePut({ ...query, answer: text }).catch(() => {});
}

/** The call is booked like any other, but stays out of the request's own attempt list. */
async function embeddingOf(context: RequestContext, { content }: Message): Promise<CacheQuery["embedding"]> {
  const { semantic } = context.config.cache;
  const input = textOf(content);
  const onlyText = !Array.isArray(content) || content.every((part) => typeof part.text === "string");
  if (!semantic || !input || !onlyText || input.length > LONGEST_EMBEDDED) return undefined;

  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), EMBEDDING_TIMEOUT_MS);
  const meta = { ...context.meta, client: { ...context.meta.client, tiers: undefined }, maxWaitSeconds: 0 };
  const aside = { ...context, meta, signal: AbortSignal.any([context.signal, late.signal]) };
  try {
    const { data } = await embed(aside, { input }, [{ tier: EMBEDDINGS_TIER, ...semantic }]);
    return unitVector(Array.isArray(data) && isObject(data[0]) && data[0].embedding);
  } catch {
    const tried = context.runs.some(({ attempts }) => attempts.length > 0);
    if (tried) context.emit({ type: "warning", message: "The semantic cache got no embedding, so it missed." });
    return undefined;
  } finally {
    clearTimeout(timer);
    context.admissions.settleNow();
  }
}

function unitVector(values: unknown): CacheQuery["embedding"] {
  const vector = Float32Array.from(Array.isArray(values) ? values : [], Number);
  const length = Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0));
  return length > 0 && length < Infinity ? vector.map((value) => value / length) : undefined;
}
