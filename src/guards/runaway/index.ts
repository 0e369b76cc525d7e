import type { Reliability } from "../../config/types.ts";
import { estimateTokens } from "../../shared/tokens.ts";
import type { Rejection, RunawayWatch } from "../types.ts";
import type { Channel } from "./allowance.ts";
import { watchNumbered } from "./numbered.ts";
import { watchRepetition } from "./repetition.ts";
import { splitThinking } from "./thinking.ts";

/** Fractions of a token add up a little differently with each way of splitting a stream. */
const ROUNDING = 1e-6;

/** Watches one generation. Once it has given a rejection, it keeps giving it. */
export function watchRunaway({ enabled, max_reasoning_tokens = Infinity }: Reliability["runaway"]): RunawayWatch {
  if (!enabled) return { push: () => undefined };
  const repeats: Partial<Record<Channel, ((piece: string) => boolean)[]>> = {};
  let reasoningTokens = 0;
  let rejection: Rejection | undefined;

  function take(channel: Channel, piece: string): void {
    repeats[channel] ??= [watchRepetition(channel), watchNumbered(channel)];
    for (const degenerates of repeats[channel]) if (degenerates(piece)) rejection ??= repetition(channel);
    if (channel !== "reasoning") return;
    reasoningTokens += estimateTokens(piece);
    if (reasoningTokens > max_reasoning_tokens + ROUNDING) rejection ??= overthinking(max_reasoning_tokens);
  }

  const takeText = splitThinking(take);
  return {
    push(channel, piece) {
      if (rejection) return rejection;
      if (channel === "text") takeText(piece);
      else take(channel, piece);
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
