// How long a model may take. A limit that the owner has set is kept; the others are sized for the model at hand.
import type { Reliability } from "../config/types.ts";
import type { ServerKind, Speed } from "../shared/agent-protocol.ts";
import { MINUTE, SECOND } from "../shared/time.ts";

const FIRST_TOKEN_MS = 3 * MINUTE;
const IDLE_MS = 5 * MINUTE;
const CLOUD_ATTEMPT_MS = 15 * MINUTE;
/** Tokens a second on a slow Mac, for a model whose speed has not been measured. */
const ASSUMED_SPEED = { prompt: 60, output: 20 };
/** A prompt that was mostly cached looks far faster than a new one is read. */
const FASTEST_PROMPT_SPEED = 300;
/** A model slows down as its context fills, and when it shares the Mac. */
const MARGIN = 1.5;
/** These send a tool call piece by piece. The others are silent until it is whole. */
const STREAMS_CALLS: (ServerKind | undefined)[] = ["llama.cpp", "lm-studio"];

export interface TimeLimits {
  firstTokenMs: number;
  idleMs: number;
  attemptMs: number;
  /** What is left of the request's wait in queues. */
  queueMs: number;
}

export interface Workload {
  cloud: boolean;
  server?: ServerKind;
  speed?: Speed;
  promptTokens: number;
  /** The longest tool call that the model may write; 0 where no tool is on offer. */
  callTokens: number;
}

export function timeLimits(set: Reliability["timeouts"], work: Workload, queueMs: number): TimeLimits {
  const { cloud, server, speed, promptTokens, callTokens } = work;
  const time = (tokens: number, perSecond: number) => (cloud ? 0 : (tokens / perSecond) * MARGIN * SECOND);
  const readingMs = time(promptTokens, Math.min(speed?.prompt || ASSUMED_SPEED.prompt, FASTEST_PROMPT_SPEED));
  const silentMs = STREAMS_CALLS.includes(server) ? 0 : time(callTokens, speed?.output || ASSUMED_SPEED.output);
  const orElse = (seconds: number | undefined, ms: number) => (seconds === undefined ? ms : seconds * SECOND);
  return {
    firstTokenMs: orElse(set.first_token_seconds, Math.max(FIRST_TOKEN_MS, MINUTE + readingMs + silentMs)),
    idleMs: orElse(set.idle_seconds, Math.max(IDLE_MS, silentMs)),
    attemptMs: orElse(set.attempt_seconds, cloud ? CLOUD_ATTEMPT_MS : Infinity),
    queueMs,
  };
}
