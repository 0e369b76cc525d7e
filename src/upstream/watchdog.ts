// Ends an upstream call that makes no progress. Time in a queue, or spent loading, is not the model's time.
import type { Renewal } from "../pool/types.ts";
import { LONGEST_LOAD_MS, type Progress } from "../shared/agent-protocol.ts";
import { SECOND } from "../shared/time.ts";
import type { Timers } from "../shared/timers.ts";
import { type Failure, failure } from "./failures.ts";
import { isWait } from "./progress.ts";
import type { TimeLimits } from "./time-limits.ts";

// A sleeping Mac's tunnel swallows requests for minutes, so an agent that falls silent is asked whether it is there.
const SILENCE_BEFORE_HEADERS_MS = 1300;
const SILENCE_BETWEEN_HEARTBEATS_MS = 30_000;
/** How long the usage chunk and [DONE] may take after the answer is complete. */
const TRAILER_MS = 2000;
/** The slot of the request's own last attempt may take a moment to come free. */
const SHORTEST_QUEUE_MS = 250;
const ASK_AHEAD_EVERY_MS = 15_000;

const QUEUE_TOO_LONG = failure("busy", "the wait in the Mac's queue ran out", { next: "target" });

export interface Watched {
  limits: TimeLimits;
  timers: Timers;
  /** For a Mac: gives the failure if it cannot be reached. */
  checkPresence?(): Promise<Failure | undefined>;
  /** For a server that may be serving earlier calls first, and does not say so. */
  askAhead?(): Promise<Renewal | undefined>;
}

/** One timer serves every limit, and a token only notes the time. */
export class Watchdog {
  firstTokenAt: number | undefined;
  readonly #watched: Watched;
  readonly #expire: (failure: Failure) => void;
  readonly #startedAt = Date.now();
  /** `unknown` until the server says what it is doing. */
  #state: Progress["state"] | "unknown" = "unknown";
  /** When the model began on this request, or when the present wait began. */
  #since = this.#startedAt;
  #progressAt = this.#startedAt;
  #promptRead = 0;
  #queuedMs = 0;
  #checkPresenceAt: number;
  #askAheadAt = 0;
  #trailerEndsAt = Infinity;
  #stopped = false;
  #stopTimer: (() => void) | undefined;

  constructor(watched: Watched, expire: (failure: Failure) => void) {
    this.#watched = watched;
    this.#expire = expire;
    this.#checkPresenceAt = watched.checkPresence ? this.#startedAt + SILENCE_BEFORE_HEADERS_MS : Infinity;
    this.#arm();
  }

  get queuedMs(): number {
    return this.#queuedMs + (this.#state === "queued" ? Date.now() - this.#since : 0);
  }

  /** Any bytes, even a heartbeat, show that the Mac is awake. */
  heard(): void {
    if (this.#checkPresenceAt < Infinity) this.#checkPresenceAt = Date.now() + SILENCE_BETWEEN_HEARTBEATS_MS;
  }

  /** A heartbeat repeats the last report. Only a new state, or more of the prompt read, is progress. */
  progress(progress: Progress): void {
    const read = (progress.state === "reading" && progress.done) || 0;
    if (this.firstTokenAt !== undefined || (progress.state === this.#state && read <= this.#promptRead)) return;
    this.#enter(progress.state);
    this.#promptRead = read;
    this.#arm();
  }

  /** The model's own output. It also shows that a finish came too early. */
  token(): void {
    this.#progressAt = Date.now();
    this.#trailerEndsAt = Infinity;
    if (this.firstTokenAt !== undefined) return;
    this.#enter("generating");
    this.firstTokenAt = this.#progressAt;
    this.#arm();
  }

  finished(): void {
    if (this.#trailerEndsAt < Infinity) return;
    this.#trailerEndsAt = Date.now() + TRAILER_MS;
    this.#arm();
  }

  /** Ends the call if the model has not begun on it. */
  leaveQueue(why = QUEUE_TOO_LONG): void {
    if (this.#state === "queued") this.#expire(why);
  }

  /** Time spent waiting for a slow client is not the model's silence. */
  async pauseFor(wait: Promise<void>): Promise<void> {
    this.#stopTimer?.();
    await wait;
    this.heard();
    this.#progressAt = Date.now();
    if (this.#trailerEndsAt < Infinity) this.#trailerEndsAt = this.#progressAt + TRAILER_MS;
    this.#arm();
  }

  stop(): void {
    this.#stopped = true;
    this.#stopTimer?.();
  }

  #enter(state: Progress["state"]): void {
    this.#queuedMs = this.queuedMs;
    this.#progressAt = Date.now();
    if (isWait(this.#state) || isWait(state)) this.#since = this.#progressAt;
    this.#state = state;
  }

  #nextLimit(): { at: number; why(): Failure } {
    const { firstTokenMs, idleMs, attemptMs, queueMs } = this.#watched.limits;
    const timeout = (from: number, ms: number, words: string) => ({
      at: Math.min(from + ms, this.#trailerEndsAt),
      why: () => failure("timeout", `${words} ${ms < 10_000 ? ms / SECOND : Math.round(ms / SECOND)} s`),
    });
    if (this.#state === "loading") return timeout(this.#since, LONGEST_LOAD_MS, "the model did not load within");
    if (this.#state === "queued") {
      return { at: this.#since + Math.max(SHORTEST_QUEUE_MS, queueMs - this.#queuedMs), why: () => QUEUE_TOO_LONG };
    }
    const begun = this.firstTokenAt !== undefined;
    const silenceMs = begun ? idleMs : firstTokenMs;
    return this.#progressAt + silenceMs < this.#since + attemptMs
      ? timeout(this.#progressAt, silenceMs, begun ? "the model was silent for" : "no first token within")
      : timeout(this.#since, attemptMs, "no complete answer within");
  }

  #arm(): void {
    this.#stopTimer?.();
    const at = Math.min(
      Math.max(this.#nextLimit().at, this.#mayBeBehind() ? this.#askAheadAt : 0),
      this.#checkPresenceAt,
    );
    if (!this.#stopped) this.#stopTimer = this.#watched.timers.after(at - Date.now(), () => void this.#check());
  }

  #mayBeBehind(): boolean {
    return this.#state === "unknown" && this.#watched.askAhead !== undefined;
  }

  async #check(): Promise<void> {
    if (Date.now() >= this.#checkPresenceAt) void this.#checkPresence();
    const behind = this.#mayBeBehind() && Date.now() >= this.#nextLimit().at && (await this.#isBehindOthers());
    const { at, why } = this.#nextLimit();
    if (behind && Date.now() >= this.#startedAt + this.#watched.limits.queueMs) {
      this.#queuedMs = Date.now() - this.#startedAt;
      this.#expire(QUEUE_TOO_LONG);
    } else if (!behind && Date.now() >= at) this.#expire(why());
    else this.#arm();
  }

  /** The model's time starts when the last earlier call ends. */
  async #isBehindOthers(): Promise<boolean> {
    const { limits, askAhead } = this.#watched;
    const { ahead = 0, movedMsAgo = Infinity } = (await askAhead?.()) ?? {};
    if (!this.#mayBeBehind()) return false;
    this.#askAheadAt = Date.now() + Math.min(ASK_AHEAD_EVERY_MS, limits.firstTokenMs / 4);
    this.#since = this.#progressAt = Math.max(this.#since, Date.now() - movedMsAgo);
    this.#queuedMs = this.#since - this.#startedAt;
    return ahead > 0;
  }

  async #checkPresence(): Promise<void> {
    this.heard();
    const next = this.#checkPresenceAt;
    const gone = await this.#watched.checkPresence?.();
    if (gone && this.#checkPresenceAt === next) this.#expire(gone);
  }
}
