import type { Reliability } from "../config/types.ts";
import type { Timers } from "../shared/timers.ts";
import type { Endpoint } from "./endpoint.ts";
import { type Failure, failure } from "./failures.ts";
import { whyUnreachable } from "./probe.ts";

export type Timeouts = Omit<Reliability["timeouts"], "total_seconds">;

interface Watched {
  timeouts: Timeouts;
  timers: Timers;
  endpoint: Endpoint;
}

// A sleeping Mac's tunnel swallows requests for minutes, so an agent that falls silent is asked whether it is there.
const SILENCE_BEFORE_HEADERS_MS = 1500;
const SILENCE_BETWEEN_HEARTBEATS_MS = 30_000;
/** How long the usage chunk and [DONE] may take after the answer is complete. */
const TRAILER_MS = 2000;

/** Ends an upstream call that takes too long. One timer serves every limit, and a token only notes the time. */
export class Watchdog {
  firstTokenAt: number | undefined;
  readonly #startedAt = Date.now();
  readonly #timeouts: Timeouts;
  readonly #timers: Timers;
  readonly #endpoint: Endpoint;
  readonly #expire: (failure: Failure) => void;
  #tokenAt = this.#startedAt;
  #askAt: number;
  #trailerEndsAt = Infinity;
  #stopTimer: (() => void) | undefined;

  constructor({ timeouts, timers, endpoint }: Watched, expire: (failure: Failure) => void) {
    this.#timers = timers;
    this.#timeouts = timeouts;
    this.#endpoint = endpoint;
    this.#expire = expire;
    this.#askAt = endpoint.provider.type === "agent" ? this.#startedAt + SILENCE_BEFORE_HEADERS_MS : Infinity;
    this.#arm();
  }

  /** Any bytes, even a heartbeat, show that the Mac is awake. */
  heard(): void {
    if (this.#askAt < Infinity) this.#askAt = Date.now() + SILENCE_BETWEEN_HEARTBEATS_MS;
  }

  /** Only the model's own output puts off the model's timeouts. It also shows that a finish came too early. */
  token(): void {
    this.#tokenAt = Date.now();
    this.#trailerEndsAt = Infinity;
    if (this.firstTokenAt !== undefined) return;
    this.firstTokenAt = this.#tokenAt;
    this.#arm();
  }

  finished(): void {
    if (this.#trailerEndsAt < Infinity) return;
    this.#trailerEndsAt = Date.now() + TRAILER_MS;
    this.#arm();
  }

  /** Time spent waiting for a slow client is not the model's silence. */
  async excuse(wait: Promise<void>): Promise<void> {
    this.stop();
    await wait;
    this.heard();
    this.#tokenAt = Date.now();
    if (this.#trailerEndsAt < Infinity) this.#trailerEndsAt = this.#tokenAt + TRAILER_MS;
    this.#arm();
  }

  stop(): void {
    this.#stopTimer?.();
  }

  #nextLimit(): { at: number; reason: string } {
    const { first_token_seconds: first = 180, idle_seconds: idle = 300, attempt_seconds: whole = 900 } = this.#timeouts;
    const silence =
      this.firstTokenAt === undefined
        ? { at: this.#startedAt + first * 1000, reason: `no first token within ${first} s` }
        : { at: this.#tokenAt + idle * 1000, reason: `the model was silent for ${idle} s` };
    const attempt = { at: this.#startedAt + whole * 1000, reason: `no complete answer within ${whole} s` };
    const limit = silence.at < attempt.at ? silence : attempt;
    return { at: Math.min(limit.at, this.#trailerEndsAt), reason: limit.reason };
  }

  #arm(): void {
    this.stop();
    this.#stopTimer = this.#timers.after(Math.min(this.#nextLimit().at, this.#askAt) - Date.now(), () => this.#check());
  }

  #check(): void {
    const { at, reason } = this.#nextLimit();
    if (Date.now() >= at) {
      this.#expire(failure("timeout", reason));
      return;
    }
    if (Date.now() >= this.#askAt) void this.#ask();
    this.#arm();
  }

  async #ask(): Promise<void> {
    this.heard();
    const askedAt = this.#askAt;
    const gone = await whyUnreachable(this.#endpoint);
    if (gone && this.#askAt === askedAt) this.#expire(gone);
  }
}
