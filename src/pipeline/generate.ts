// One attempt at a chat completion: stream it from the target, watch it, and judge it.

import { watchRunaway } from "../guards/runaway/index.ts";
import type { Rejection, RunawayWatch } from "../guards/types.ts";
import type { Lease } from "../pool/types.ts";
import type { ChatRequest, Choice } from "../shared/chat.ts";
import { matchesAny } from "../shared/glob.ts";
import { estimateTokens } from "../shared/tokens.ts";
import { callUpstream, type Sink } from "../upstream/call.ts";
import { failure } from "../upstream/failures.ts";
import { ReplyAssembler } from "../upstream/reply-assembler.ts";
import type { AttemptInput, AttemptResult } from "./attempt.ts";
import { endpointFor } from "./endpoint.ts";
import { type Guards, type Judged, judge } from "./judge.ts";
import type { RequestContext } from "./request-context.ts";
import { spendingOf, usageOf } from "./spending.ts";
import type { AttemptStream, StreamRelay } from "./stream-relay.ts";
import { upstreamBody } from "./upstream-body.ts";

export interface Generation {
  context: RequestContext;
  request: ChatRequest;
  promptTokens: number;
  guards: Guards;
  /** Absent where nothing goes out before the verdict. */
  relay?: StreamRelay;
}

export async function generate(
  { context, request, promptTokens, guards, relay }: Generation,
  { lease, correction, signal }: AttemptInput,
): Promise<AttemptResult<Judged>> {
  const { timeouts } = context.config.reliability;
  const endpoint = endpointFor(context, lease);
  const stripTools = lacksTools(context, lease, request);
  const body = upstreamBody(request, { provider: endpoint.provider, lease, stripTools, correction });
  const holdText = guards.loops.holdText || guards.loops.before.kind === "break";
  const stream = relay?.begin(lease.model, guards.reply.gate(), holdText);
  const { sink, assembler, runaway } = listen(context, stream, request.n ?? 1);
  const call = await callUpstream({
    endpoint,
    path: "/chat/completions",
    body,
    sink,
    timeouts,
    timers: context.timers,
    signal,
  });

  const choices = assembler.choices();
  const usage = usageOf(assembler.usage, () => ({ input: promptTokens, output: outputTokens(choices) }));
  const spent = spendingOf(lease, call.turnedAway && !assembler.usage ? undefined : usage);
  if (signal.aborted) return { call, spent, ending: { kind: "cancelled" } };

  // Text that led up to a call is a preamble, which a later attempt's call can follow.
  const irrevocable = stream?.sentText() && !stream.holdsCall() && !choices[0]?.toolCalls.length;
  const cut = runaway();
  if (cut) return { call, spent, irrevocable, ending: { kind: "rejected", category: "runaway_output", ...cut } };
  const failed = call.failure ?? (choices.length ? undefined : failure("transient", "the reply held no choice"));
  if (failed) return { call, spent, irrevocable, ending: { kind: "failed", ...failed } };

  const reply = { model: lease.model, choices, usage, extra: assembler.extra };
  return { call, spent, ...judge(reply, lease, guards, stream?.sentText() ?? false) };
}

function listen({ config }: RequestContext, stream: AttemptStream | undefined, choices: number) {
  const watches: RunawayWatch[] = [];
  let cut: Rejection | undefined;
  const assembler = new ReplyAssembler((channel, piece, index, choice) => {
    watches[index] ??= watchRunaway(config.reliability.runaway);
    cut ??= watches[index].push(channel, piece);
    if (index === 0 && channel !== "arguments") stream?.add(channel, piece, choice);
  });
  const sink: Sink = {
    take: (event, source) => assembler.take(event, source),
    flush: stream?.flush,
    state: () => (cut ? "cut" : assembler.finished ? "finished" : "open"),
    expectsMore: () => assembler.begun < choices,
  };
  return { sink, assembler, runaway: () => cut };
}

function lacksTools(context: RequestContext, { tier, model }: Lease, request: ChatRequest): boolean {
  const { auto_downgrade, unsupported_models } = context.config.tool_calling;
  if (!auto_downgrade || !matchesAny(unsupported_models, model)) return false;
  if (request.tools?.length)
    context.emit({ type: "warning", message: `Tier ${tier} was asked without tools.`, data: { tier, model } });
  return true;
}

function outputTokens(choices: Choice[]): number {
  const texts = choices.flatMap(({ text, reasoning, toolCalls }) => [
    text,
    reasoning,
    ...toolCalls.map((call) => call.function.name + call.function.arguments),
  ]);
  return texts.reduce((sum, text) => sum + estimateTokens(text), 0);
}
