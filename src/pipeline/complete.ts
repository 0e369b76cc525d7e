// A chat request from start to end: the cache, then a group or the chain, then the fallback reply.
import { openCache } from "../cache/lookup.ts";
import { watchLoops } from "../guards/loops/index.ts";
import { createReplyGuard } from "../guards/tool-calls/index.ts";
import { readToolChoice } from "../guards/tool-calls/tool-choice.ts";
import type { ChatRequest, Reply } from "../shared/chat.ts";
import { own } from "../shared/json.ts";
import { estimatePromptTokens } from "../shared/tokens.ts";
import { fanOut } from "./fan-out.ts";
import { type Generation, generate } from "./generate.ts";
import { OutOfTiers } from "./give-up.ts";
import type { Job, Needs } from "./job.ts";
import type { Guards, Judged } from "./judge.ts";
import { Logbook } from "./logbook.ts";
import { type Listener, Narrator } from "./narrator.ts";
import { pursue } from "./pursue.ts";
import { planRoute, type Route, updateStickiness } from "./route.ts";
import { reviewBudget } from "./session-budget.ts";
import { note, type Turn } from "./turn.ts";
import { Walk } from "./walk.ts";

/** With a listener, all of the reply's text and reasoning has gone through it by the time that this resolves. */
export async function complete(turn: Turn, request: ChatRequest, listener?: Listener): Promise<Reply> {
  const narrator = listener && new Narrator(listener);
  const reply = await answer(turn, request, narrator).catch((error: unknown) => {
    const text = turn.config.fallback_reply;
    if (text === null || !(error instanceof OutOfTiers) || narrator?.spoke || expectsStructure(request)) throw error;
    narrator?.discardAttempt();
    return fallbackReply(turn, text);
  });
  narrator?.finish(reply);
  return reply;
}

async function answer(turn: Turn, request: ChatRequest, narrator: Narrator | undefined): Promise<Reply> {
  const { config, conversation } = turn;
  reviewBudget(turn);
  const route = planRoute(turn, request.model);
  const cache = config.cache.enabled ? await openCache(turn, request) : undefined;
  if (cache?.hit) return cache.hit;

  const guards = guardsFor(turn, request);
  const needs = needsOf(turn, request);
  const live = config.reliability.streaming.mode === "live" && needs.choices === 1 && !("mode" in route);
  const generation: Generation = { turn, request, guards, ...needs, narrator: live ? narrator : undefined };
  const job: Job<Judged> = { needs, attempt: (...attempt) => generate(generation, ...attempt) };
  try {
    const judged = "mode" in route ? await fanOut(turn, route, job) : await followChain(turn, route, job, guards);
    announce(turn, judged);
    conversation.answered(judged.reply.choices[0]);
    await cache?.store(judged.reply);
    return judged.reply;
  } finally {
    for (const warning of guards.reply.warnings()) note(turn, "warning", warning);
  }
}

async function followChain(turn: Turn, route: Route, job: Job<Judged>, { loops }: Guards): Promise<Judged> {
  const walk = new Walk(turn, route);
  const log = new Logbook(turn, walk);
  const { before } = loops;
  if (before.kind === "break" && walk.startInLoop(before.correction)) {
    const [tier = ""] = route.tiers;
    const model = own(turn.config.tiers, tier)?.[0]?.model ?? "";
    const { reason } = before;
    log.skip({ tier, model, key: null, latency_ms: 0, outcome: "rejected", category: "loop_detected", reason });
    note(turn, "loop", reason, { tier, model, verdict: "break" });
  }
  try {
    const { answer } = await pursue(turn, walk, job, turn.signal, log);
    updateStickiness(turn, route);
    return answer;
  } catch (error) {
    // Only an answer uses up a sticky turn, so a tier that keeps failing would otherwise hold the session for good.
    if (log.entries.some(({ setback }) => setback)) turn.conversation.state.sticky = undefined;
    throw error;
  }
}

function guardsFor({ config, conversation: { state } }: Turn, request: ChatRequest): Guards {
  const loops = watchLoops(request.messages, state.window, config.reliability.loop_detection);
  state.window = loops.window;
  return { loops, reply: createReplyGuard(request, config.reliability.tool_validation) };
}

function needsOf({ config }: Turn, request: ChatRequest): Needs {
  const { token_budget, memory_pressure } = config.reliability;
  const cap = token_budget.max_output_tokens;
  const promptTokens = estimatePromptTokens(request);
  const offersTools = Boolean(request.tools?.length);
  return {
    promptTokens,
    maxTokens: Math.min(request.max_tokens ?? cap, token_budget.enabled ? cap : Infinity),
    choices: request.n ?? 1,
    complex: offersTools || promptTokens > memory_pressure.complex_prompt_tokens,
    needsTools: offersTools && config.tool_calling.auto_downgrade && readToolChoice(request).mode === "required",
  };
}

function announce(turn: Turn, { reply: { model }, repairs, loopWarning }: Judged): void {
  const { tier = "" } = turn.outcome;
  Object.assign(turn.outcome, { repairs, loopWarning });
  const kinds = repairs.join(", ");
  if (kinds) note(turn, "repair", `Repaired a reply of ${tier}: ${kinds}.`, { tier, model, repairs: kinds });
  if (loopWarning) note(turn, "loop", loopWarning, { tier, model, verdict: "warning" });
}

/** A program that waits for a call or for JSON is better served by an error than by a sentence. */
function expectsStructure({ tools, response_format }: ChatRequest): boolean {
  return Boolean(tools?.length) || (response_format?.type ?? "text") !== "text";
}

function fallbackReply(turn: Turn, text: string): Reply {
  const name = "fallback_reply";
  Object.assign(turn.outcome, { result: name, tier: name, cloud: false, escalation: undefined });
  return {
    model: name,
    choices: [{ text, reasoning: "", toolCalls: [], finishReason: "stop", messageExtra: {}, choiceExtra: {} }],
    usage: { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 },
    extra: {},
  };
}
