// One attempt at a chat completion: fit the request, stream the reply, watch it, and judge it.

import { watchRunaway } from "../guards/runaway/index.ts";
import type { Rejection, RunawayWatch } from "../guards/types.ts";
import type { Lease } from "../pool/types.ts";
import { REQUEST_HEADERS, type Speed } from "../shared/agent-protocol.ts";
import { amount } from "../shared/amount.ts";
import type { ChatRequest, Reply } from "../shared/chat.ts";
import { SECOND } from "../shared/time.ts";
import { readToolChoice } from "../shared/tool-choice.ts";
import { type CallResult, callUpstream, type Sink } from "../upstream/call.ts";
import { failure } from "../upstream/failures.ts";
import { fitRequest } from "../upstream/fit/index.ts";
import { ReplyAssembler } from "../upstream/reply-assembler.ts";
import { timeLimits } from "../upstream/time-limits.ts";
import type { AttemptInput, AttemptResult } from "./attempt.ts";
import { cutBy, cutHistory, diagnoseFailure, mayCutHistory, outOfRoom, stoppedInThinking } from "./diagnose.ts";
import { endpointFor } from "./endpoint.ts";
import { fitTargetOf } from "./fit-target.ts";
import { type Guards, type Judged, judge } from "./judge.ts";
import type { RequestContext } from "./request-context.ts";
import { outputTokens, spendingOf, usageOf } from "./spending.ts";
import type { AttemptStream, StreamRelay } from "./stream-relay.ts";

/** With less room than this, a reply may well be cut, so its text is held in case another tier has to answer. */
const LITTLE_ROOM = 2048;

const STOPPED_FOR_REPEATS: Rejection = {
  reason: "The model server stopped the model for repeating itself.",
  correction: "The last attempt was cut off because it kept repeating. Answer again, and say each thing once.",
};

export interface GenerationContext {
  context: RequestContext;
  request: ChatRequest;
  guards: Guards;
  /** Absent where nothing goes out before the verdict. */
  relay?: StreamRelay;
}

export async function generate(generation: GenerationContext, input: AttemptInput): Promise<AttemptResult<Judged>> {
  const { context, request, guards, relay } = generation;
  const { lease, promptTokens, signal } = input;
  const mostTokens = promptTokens + (lease.cloud ? input.attachmentTokens : 0);
  const endpoint = endpointFor(context, lease);
  const target = fitTargetOf(context, request, endpoint.provider, input);
  const fitted = fitRequest(request, target);
  const holdText = fitted.holdText || guards.loops.holdText || guards.loops.before.kind === "break" || mayNotFit(input);
  const stream = relay?.begin(lease.model, guards.reply.gate(), holdText);
  const { sink, assembler, runaway } = listen(generation, lease, stream);
  const work = {
    ...lease.traits,
    cloud: lease.cloud,
    promptTokens,
    callTokens: request.tools?.length ? target.maxTokens : 0,
  };
  const call = await callUpstream({
    endpoint,
    path: "/chat/completions",
    body: fitted.body,
    headers: endpoint.provider.type === "agent" ? agentHeaders(context, input) : undefined,
    sink,
    limits: timeLimits(context.config.reliability.timeouts, work, input.maxWaitMs),
    hooks: input.hooks,
    timers: context.timers,
    signal,
  });

  const choices = assembler.choices();
  const usage = usageOf(assembler.usage, () => ({ input: mostTokens, output: outputTokens(choices) }));
  const spent = spendingOf(lease, call.turnedAway && !assembler.usage ? undefined : usage, call);
  if (signal.aborted) return { call, spent, ending: { kind: "cancelled" } };

  // Text that led up to a call is a preamble, which a later attempt's call can follow.
  const textSent = stream?.sentText() ?? false;
  const irrevocable = textSent && !stream?.holdsCall() && !choices[0]?.toolCalls.length;
  const cut = runaway() ?? (assembler.repeated ? STOPPED_FOR_REPEATS : undefined);
  // What came in the same read as an error belongs to the text that the client has begun to get.
  if (textSent && call.failure) void stream?.flush();
  if (cut) return { call, spent, irrevocable, ending: { kind: "rejected", category: "runaway_output", ...cut } };
  const broken = assembler.broken ?? (choices.length ? undefined : "the reply held no choice");
  const failed = call.failure ?? (broken ? failure("transient", broken) : undefined);
  if (failed) {
    const ending = diagnoseFailure(failed, request, target);
    return ending.kind === "rejected"
      ? { call, spent, ending, calls: "rejected" }
      : { call, spent, ending, irrevocable };
  }

  const reply = { model: lease.model, choices, usage, extra: assembler.extra };
  const counted = amount(assembler.usage?.prompt_tokens) || undefined;
  const limit = cutBy(reply, lease, request, target.maxTokens);
  const ending =
    cutHistory(lease, promptTokens, counted) ??
    (limit === "context" ? outOfRoom(lease, reply) : stoppedInThinking(choices, fitted, target));
  if (ending) return { call, spent, irrevocable, ending };
  const restored = { ...reply, choices: choices.map(fitted.restore) };
  const mustCall = readToolChoice(request).mode === "required";
  const verdict = judge(restored, guards, { lease, textSent, limit, counted, mustCall });
  return { call, spent, speed: lease.cloud ? undefined : speedOf(reply, call), ...verdict };
}

function mayNotFit({ lease, promptTokens }: AttemptInput): boolean {
  const { contextTokens = Infinity } = lease.traits;
  const room = contextTokens - promptTokens;
  return room < Math.min(LITTLE_ROOM, contextTokens / 4) || mayCutHistory(lease, promptTokens);
}

function agentHeaders({ startedAt }: RequestContext, { lease, promptTokens, isRetry }: AttemptInput) {
  const { contextIsSet, contextTokens } = lease.traits;
  return {
    [REQUEST_HEADERS.promptTokens]: String(promptTokens),
    ...(contextIsSet && { [REQUEST_HEADERS.contextTokens]: String(contextTokens) }),
    ...(isRetry && { [REQUEST_HEADERS.ageMs]: String(Date.now() - startedAt) }),
  };
}

function listen({ context, request }: GenerationContext, { model }: Lease, stream: AttemptStream | undefined) {
  const watches: RunawayWatch[] = [];
  let cut: Rejection | undefined;
  const assembler = new ReplyAssembler(
    (channel, piece, index, choice) => {
      watches[index] ??= watchRunaway(context.config.reliability.runaway, request);
      cut ??= watches[index].push(channel, piece);
      if (index === 0 && channel !== "arguments") stream?.add(channel, piece, choice);
    },
    { model, live: stream?.live ?? false, request },
  );
  const expectsMore = () => assembler.begun < (request.n ?? 1);
  const sink: Sink = {
    take: (event, source) => assembler.take(event, source),
    flush: stream?.flush,
    state: () => (cut || (assembler.ended && !expectsMore()) ? "cut" : assembler.finished ? "finished" : "open"),
    expectsMore,
  };
  return { sink, assembler, runaway: () => cut };
}

/** Too short a reply says nothing of speed, and nor does a call that came all at once. */
function speedOf({ usage }: Reply, { outputMs }: CallResult): Speed | undefined {
  return usage.completion_tokens >= 32 && outputMs >= 500
    ? { output: (usage.completion_tokens * SECOND) / outputMs }
    : undefined;
}
