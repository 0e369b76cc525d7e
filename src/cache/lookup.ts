// A request's dealings with the cache. Whatever goes wrong here is a miss, never an error.
import { settleNow } from "../pipeline/admit.ts";
import { EMBEDDINGS_TIER, embed } from "../pipeline/embed.ts";
import { beginTurn, note, type Turn } from "../pipeline/turn.ts";
import { type ChatRequest, type Message, type Reply, textOf } from "../shared/chat.ts";
import { sha256 } from "../shared/hash.ts";
import { isObject } from "../shared/json.ts";
import type { CacheQuery } from "./store.ts";

const EMBEDDING_TIMEOUT_MS = 5000;
const LONGEST_ANSWER = 256 * 1024;
/** Embedding models cut longer text short, and would find two questions alike that differ only past the cut. */
const LONGEST_EMBEDDED = 6000;

/** The stored format. */
interface Answer {
  tier?: string;
  reply: Reply;
}

export interface CacheUse {
  hit?: Reply;
  store(reply: Reply): Promise<void>;
}

/** Undefined for a request that is never cached. Consecutive agent turns embed alike, and a hit would make a loop. */
export async function openCache(turn: Turn, request: ChatRequest): Promise<CacheUse | undefined> {
  const { read, write } = turn.ticket.cache;
  const last = request.messages.at(-1);
  const usesTools =
    request.tools?.length || request.messages.some((each) => each.role === "tool" || each.tool_calls?.length);
  if (!write || !last || usesTools) return undefined;

  const { messages, ...parameters } = request;
  const { id, localOnly } = turn.ticket.client;
  const settings = Object.entries(parameters).sort(([a], [b]) => (a < b ? -1 : 1));
  const query: CacheQuery = {
    scope: await sha256(JSON.stringify([id, localOnly, settings, messages.slice(0, -1), last.role])),
    question: await sha256(JSON.stringify(last)),
  };
  const get = async () => (read ? turn.ledger.cacheGet(query) : undefined);
  let found = await get().catch(() => undefined);
  if (!found) query.embedding = await embeddingOf(turn, last);
  if (query.embedding) found = await get().catch(() => undefined);
  return { hit: found ? replay(turn, JSON.parse(found)) : undefined, store: (reply) => store(turn, query, reply) };
}

function replay({ outcome }: Turn, { tier, reply }: Answer): Reply {
  Object.assign(outcome, { result: "cache_hit", tier });
  return reply;
}

async function store(turn: Turn, query: CacheQuery, { model, choices, usage }: Reply): Promise<void> {
  const { cost: _cost, cost_details: _details, ...counts } = usage;
  const answer: Answer = { tier: turn.outcome.tier, reply: { model, choices, usage: counts, extra: {} } };
  const text = JSON.stringify(answer);
  const whole = choices.every((choice) => choice.finishReason === "stop" && choice.text && !choice.toolCalls.length);
  if (!whole || text.length > LONGEST_ANSWER) return;
  await turn.ledger.cachePut({ ...query, answer: text }).catch(() => {});
}

/** The call is booked like any other, but stays out of the request's own attempt list. */
async function embeddingOf(turn: Turn, { content }: Message): Promise<CacheQuery["embedding"]> {
  const { semantic } = turn.config.cache;
  const input = textOf(content);
  const onlyText = !Array.isArray(content) || content.every((part) => typeof part.text === "string");
  if (!semantic || !input || !onlyText || input.length > LONGEST_EMBEDDED) return undefined;

  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), EMBEDDING_TIMEOUT_MS);
  const ticket = { ...turn.ticket, client: { ...turn.ticket.client, tiers: undefined }, maxWaitSeconds: 0 };
  const aside = beginTurn(turn, ticket, turn.conversation, AbortSignal.any([turn.signal, late.signal]));
  Object.assign(aside, { admitted: true, events: turn.events, unsettled: turn.unsettled });
  try {
    const { data } = await embed(aside, { input }, [{ tier: EMBEDDINGS_TIER, ...semantic }]);
    return unitVector(Array.isArray(data) && isObject(data[0]) && data[0].embedding);
  } catch {
    if (aside.attempts.length > 0) note(turn, "warning", "The semantic cache got no embedding, so it missed.");
    return undefined;
  } finally {
    clearTimeout(timer);
    settleNow(aside);
    turn.tokens += aside.tokens;
    turn.usd += aside.usd;
  }
}

function unitVector(values: unknown): CacheQuery["embedding"] {
  const vector = Float32Array.from(Array.isArray(values) ? values : [], Number);
  const length = Math.sqrt(vector.reduce((sum, value) => sum + value * value, 0));
  return length > 0 && length < Infinity ? vector.map((value) => value / length) : undefined;
}
