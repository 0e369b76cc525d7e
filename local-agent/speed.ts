import type { Speed } from "../src/shared/agent-protocol.ts";
import { SECOND } from "../src/shared/time.ts";

/** Fewer tokens, or less time, measure mostly overhead. */
export const LEAST = { promptTokens: 256, outputTokens: 16, ms: 50 };
const NEW_SAMPLE_WEIGHT = 0.3;

export interface SpeedSample {
  promptTokens?: number;
  promptMs?: number;
  /** `promptTokens` leaves out what came from the server's prompt cache. */
  uncached?: boolean;
  outputTokens?: number;
  outputMs?: number;
}

/** A model's speed after one more reply. It errs on the slow side, since the gateway sizes its timeouts by it. */
export function withSample(speed: Speed, sample: SpeedSample): Speed {
  const output = rate(sample.outputTokens, sample.outputMs, LEAST.outputTokens);
  const prompt = rate(sample.promptTokens, sample.promptMs, LEAST.promptTokens);
  // A cached prompt seems to be read in no time, so a sample that may include one can only lower the speed.
  const usable = sample.uncached || (prompt ?? 0) < (speed.prompt ?? Infinity);
  return { prompt: blend(speed.prompt, usable ? prompt : undefined), output: blend(speed.output, output) };
}

function rate(tokens = 0, ms = 0, leastTokens: number): number | undefined {
  return tokens >= leastTokens && ms >= LEAST.ms ? (tokens * SECOND) / ms : undefined;
}

/** Follows a slower sample at once, and a faster one by steps. */
function blend(old: number | undefined, sample: number | undefined): number | undefined {
  if (sample === undefined) return old;
  const next = old === undefined || sample < old ? sample : old + NEW_SAMPLE_WEIGHT * (sample - old);
  return Number(next.toPrecision(3));
}
