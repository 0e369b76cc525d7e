import type { Reliability } from "../../config/types.ts";
import type { Channel } from "../../shared/chat.ts";
import { thinkingBudgetOf } from "../../shared/hints.ts";
import type { JsonObject } from "../../shared/json.ts";
import { estimateTokens } from "../../shared/text-tokens.ts";
import type { Rejection, RunawayWatch } from "../types.ts";
import { watchJunk } from "./junk.ts";
import { watchNumbered } from "./numbered.ts";
import { watchRepetition } from "./repetition.ts";

/** Fractions of a token add up a little differently with each way of splitting a stream. */
const ROUNDING = 1e-6;
/** Our count of tokens is an estimate, which may be this many times the model's own. */
const ESTIMATE_MARGIN = 1.5;

/** Watches one generation. Once it has given a rejection, it keeps giving it. */
export function watchRunaway(settings: Reliability["runaway"], request: JsonObject = {}): RunawayWatch {
  if (!settings.enabled) return { push: () => undefined };
  const { max_reasoning_tokens = Infinity } = settings;
  const limit = Math.max(max_reasoning_tokens, (thinkingBudgetOf(request) ?? 0) * ESTIMATE_MARGIN);
  const repeats: Partial<Record<Channel, ((piece: string) => boolean)[]>> = {};
  let reasoningTokens = 0;
  let rejection: Rejection | undefined;

  function take(channel: Channel, piece: string): void {
    repeats[channel] ??= [watchRepetition(channel), watchNumbered(channel), watchJunk(channel)];
    for (const degenerates of repeats[channel]) if (degenerates(piece)) rejection ??= repetition(channel);
    if (channel !== "reasoning" || limit === Infinity) return;
    reasoningTokens += estimateTokens(piece);
    if (reasoningTokens > limit + ROUNDING) rejection ??= overthinking(max_reasoning_tokens);
  }

  return {
    push(channel, piece) {
      if (!rejection) take(channel, piece);
      return rejection;
    },
  };
}

function repetition(channel: Channel): Rejection {
  const part = channel === "arguments" ? "tool arguments" : channel;
  return {
    reason: `The model's ${part} degenerated into repetition.`,
    correction: `The last attempt was cut off because its ${part} kept repeating. Answer again, and say each thing once.`,
  };
}

function overthinking(limit: number): Rejection {
  return {
    reason: `The model reasoned past max_reasoning_tokens (${limit}).`,
    correction: "The last attempt was cut off because it reasoned for too long. Think briefly, then answer.",
  };
}
