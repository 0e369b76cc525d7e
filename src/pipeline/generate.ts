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
import type { Attempted } from "./job.ts";
import { type Guards, type Judged, judge } from "./judge.ts";
import type { Narrator, Take } from "./narrator.ts";
import { spendingOf, usageOf } from "./spending.ts";
import { endpointFor, note, type Turn } from "./turn.ts";
import { upstreamBody } from "./upstream-body.ts";

export interface Generation {
  turn: Turn;
  request: ChatRequest;
  promptTokens: number;
  guards: Guards;
  /** Absent where nothing goes out before the verdict. */
  narrator?: Narrator;
}

export async function generate(
  { turn, request, promptTokens, guards, narrator }: Generation,
  lease: Lease,
  correction: string,
  signal: AbortSignal,
): Promise<Attempted<Judged>> {
  const { timeouts } = turn.config.reliability;
  const endpoint = endpointFor(turn, lease);
  const stripTools = lacksTools(turn, lease, request);
  const body = upstreamBody(request, { provider: endpoint.provider, lease, stripTools, correction });
  const holdText = guards.loops.holdText || guards.loops.before.kind === "break";
  const take = narrator?.begin(lease.model, guards.reply.gate(), holdText);
  const { sink, assembler, runaway } = listen(turn, take, request.n ?? 1);
  const call = await callUpstream({
    endpoint,
    path: "/chat/completions",
    body,
    sink,
    timeouts,
    timers: turn.timers,
    signal,
  });

  const choices = assembler.choices();
  const usage = usageOf(assembler.usage, () => ({ input: promptTokens, output: outputTokens(choices) }));
  const spent = spendingOf(lease, call.turnedAway && !assembler.usage ? undefined : usage);
  if (signal.aborted) return { call, spent, ending: { kind: "cancelled" } };

  // Text that led up to a call is a preamble, which a later attempt's call can follow.
  const irrevocable = take?.spoke() && !take.holdsCall() && !choices[0]?.toolCalls.length;
  const cut = runaway();
  if (cut) return { call, spent, irrevocable, ending: { kind: "rejected", category: "runaway_output", ...cut } };
  const failed = call.failure ?? (choices.length ? undefined : failure("transient", "the reply held no choice"));
  if (failed) return { call, spent, irrevocable, ending: { kind: "failed", ...failed } };

  const reply = { model: lease.model, choices, usage, extra: assembler.extra };
  return { call, spent, ...judge(reply, guards, take?.spoke() ?? false) };
}

function listen({ config }: Turn, take: Take | undefined, choices: number) {
  const watches: RunawayWatch[] = [];
  let cut: Rejection | undefined;
  const assembler = new ReplyAssembler((channel, piece, index, choice) => {
    watches[index] ??= watchRunaway(config.reliability.runaway);
    cut ??= watches[index].push(channel, piece);
    if (index === 0 && channel !== "arguments") take?.add(channel, piece, choice);
  });
  const sink: Sink = {
    take: (event, source) => assembler.take(event, source),
    flush: take?.flush,
    state: () => (cut ? "cut" : assembler.finished ? "finished" : "open"),
    expectsMore: () => assembler.begun < choices,
  };
  return { sink, assembler, runaway: () => cut };
}

function lacksTools(turn: Turn, { tier, model }: Lease, request: ChatRequest): boolean {
  const { auto_downgrade, unsupported_models } = turn.config.tool_calling;
  if (!auto_downgrade || !matchesAny(unsupported_models, model)) return false;
  if (request.tools?.length) note(turn, "warning", `Tier ${tier} was asked without tools.`, { tier, model });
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
