// A chat request from start to end: the cache, then a group or the chain, then the fallback reply.

import { watchLoops } from "../guards/loops/index.ts";
import { createReplyGuard } from "../guards/tool-calls/index.ts";
import type { ChatRequest, Reply } from "../shared/chat.ts";
import { mayAddPaidExtras } from "../shared/client.ts";
import { readToolChoice } from "../shared/tool-choice.ts";
import { extrasOf, imagesIn } from "../upstream/fit/index.ts";
import type { Job, Needs } from "./attempt.ts";
import { openCache } from "./cache.ts";
import { OutOfTiers } from "./client-error.ts";
import type { ConversationState } from "./conversations.ts";
import { fanOut } from "./fan-out.ts";
import { followChain } from "./follow-chain.ts";
import { type GenerationContext, generate } from "./generate.ts";
import type { Guards, Judged } from "./judge.ts";
import { planFor } from "./plan.ts";
import { promptSize } from "./prompt-size.ts";
import type { RequestContext } from "./request-context.ts";
import type { Delivery } from "./run-request.ts";
import { reviewBudget } from "./session-budget.ts";
import { type Listener, StreamRelay } from "./stream-relay.ts";

export interface Completion {
  answer: Reply;
  delivery: Delivery;
}

/** With a listener, all of the reply's text and reasoning has gone through it by the time that this resolves. */
export async function complete(context: RequestContext, request: ChatRequest, listener?: Listener) {
  const relay = listener && new StreamRelay(listener);
  const completion = await answer(context, request, relay).catch((error: unknown) => {
    const text = context.config.fallback_reply;
    if (text === null || !(error instanceof OutOfTiers) || relay?.sentText || expectsStructure(request)) throw error;
    relay?.discardAttempt();
    return fallbackReply(text);
  });
  relay?.finish(completion.answer);
  return completion;
}

async function answer(context: RequestContext, request: ChatRequest, relay?: StreamRelay): Promise<Completion> {
  const { config, conversation } = context;
  reviewBudget(context);
  noteTools(conversation.state, Boolean(request.tools?.length));
  const plan = planFor(context, request.model);
  const cache = config.cache.enabled ? await openCache(context, request) : undefined;
  if (cache?.hit) return { answer: cache.hit.reply, delivery: { result: "cache_hit", tier: cache.hit.tier } };

  const guards = guardsFor(context, request);
  const needs = needsOf(context, request);
  const live = config.reliability.streaming.mode === "live" && needs.choices === 1 && !("mode" in plan);
  const generation: GenerationContext = { context, request, guards, relay: live ? relay : undefined };
  const job: Job<Judged> = { needs, attempt: (input) => generate(generation, input) };
  try {
    const judged = "mode" in plan ? await fanOut(context, plan, job) : await followChain(generation, plan, job);
    const { reply, counted: _counted, ...delivery } = judged;
    announce(context, judged);
    conversation.answered(reply.choices[0]);
    await cache?.store({ tier: judged.tier, reply });
    return { answer: reply, delivery };
  } finally {
    for (const message of guards.reply.warnings()) context.emit({ type: "warning", message });
  }
}

function noteTools(state: ConversationState, offersTools: boolean): void {
  // Some agents ask for a title before their first turn. An escalation of that request must not stick.
  if (offersTools && state.usesTools === false) state.sticky = undefined;
  state.usesTools ||= offersTools;
}

function guardsFor({ config, conversation: { state } }: RequestContext, request: ChatRequest): Guards {
  const loops = watchLoops(request.messages, state.window, config.reliability.loop_detection);
  state.window = loops.window;
  return { loops, reply: createReplyGuard(request, config.reliability.tool_validation) };
}

function needsOf({ config, conversation, meta }: RequestContext, request: ChatRequest): Needs {
  const { token_budget, memory_pressure } = config.reliability;
  const cap = token_budget.max_output_tokens;
  const size = promptSize(request, conversation.state.lastPrompt);
  const offersTools = Boolean(request.tools?.length);
  return {
    ...size,
    maxTokens: Math.min(request.max_tokens ?? cap, token_budget.enabled ? cap : Infinity),
    choices: request.n ?? 1,
    complex: offersTools || size.promptTokens > memory_pressure.complex_prompt_tokens,
    needsTools: offersTools && config.tool_calling.auto_downgrade && readToolChoice(request).mode === "required",
    requires: { tools: offersTools, vision: imagesIn(request) === "new" },
    extras: mayAddPaidExtras(meta.client) ? extrasOf(request) : undefined,
  };
}

function announce({ emit }: RequestContext, { reply: { model }, tier, repairs, loopWarning }: Judged): void {
  const kinds = repairs.join(", ");
  const message = `Repaired a reply of ${tier}: ${kinds}.`;
  if (kinds) emit({ type: "repair", message, data: { tier, model, repairs: kinds } });
  if (loopWarning) emit({ type: "loop", message: loopWarning, data: { tier, model, verdict: "warning" } });
}

/** A program that waits for a call or for JSON is better served by an error than by a sentence. */
function expectsStructure({ tools, response_format }: ChatRequest): boolean {
  return Boolean(tools?.length) || (response_format?.type ?? "text") !== "text";
}

function fallbackReply(text: string): Completion {
  const name = "fallback_reply";
  return {
    answer: {
      model: name,
      choices: [{ text, reasoning: "", toolCalls: [], finishReason: "stop", messageExtra: {}, choiceExtra: {} }],
      usage: { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 },
      extra: {},
    },
    delivery: { result: name, tier: name, cloud: false },
  };
}
