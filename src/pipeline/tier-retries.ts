// Counts a request's retries on one tier, and says whether it has another and when. It does no I/O.

import { SECOND } from "../shared/time.ts";
import type { AttemptRecord, Failed, Plan } from "./attempt.ts";
import { backoffMs } from "./backoff.ts";

const BUSY_FIRST_WAIT_MS = 250;
/** Each wait for a busy or loading server is this share of the time already waited. */
const BUSY_WAIT_SHARE = 0.35;
const MOST_ADJUSTMENTS = 4;

type Kind = "correction" | "nudge" | "transient";

export class TierRetries {
  readonly #plan: Plan;
  readonly #used = { correction: 0, nudge: 0, transient: 0 };
  #all = 0;
  #adjustments = 0;
  #busyMs = 0;
  #lastBackoffMs = 0;

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  /** True if the kind and the tier both have a retry left. */
  has(kind: Kind): boolean {
    const { tool_validation, loop_detection, retry, escalation } = this.#plan.settings;
    const most = {
      correction: tool_validation.max_retries,
      nudge: loop_detection.max_nudges,
      transient: retry.max_retries,
    };
    return this.#used[kind] < most[kind] && this.#all < escalation.max_retries_before_escalate;
  }

  take(kind: Kind): boolean {
    if (!this.has(kind)) return false;
    this.#used[kind]++;
    this.#all++;
    return true;
  }

  /** The first attempt carries a nudge, for a loop in the history. It is not a retry. */
  noteFirstNudge(): void {
    this.#used.nudge++;
  }

  takeAdjustment(): boolean {
    return this.#adjustments++ < MOST_ADJUSTMENTS;
  }

  /** The pause before a busy server is asked again. */
  takeWait({ retryAfterMs = 0 }: Failed, waitLeftMs: number): number {
    const delay = Math.min(Math.max(retryAfterMs, BUSY_FIRST_WAIT_MS, this.#busyMs * BUSY_WAIT_SHARE), waitLeftMs);
    this.#busyMs += delay;
    return delay;
  }

  /** The pause before a server that failed is asked again. Undefined where it is not to be. */
  takeBackoff({ retryAfterMs = 0 }: Failed, { jitter, endedAt }: NonNullable<AttemptRecord["result"]>) {
    const { deadline, settings } = this.#plan;
    const backoff = backoffMs(settings.retry, this.#used.transient, this.#lastBackoffMs, () => jitter);
    const delay = Math.max(retryAfterMs, backoff);
    const inTime = delay <= settings.retry.max_delay_seconds * SECOND && endedAt + delay < deadline;
    if (!inTime || !this.take("transient")) return undefined;
    this.#lastBackoffMs = delay;
    return delay;
  }
}
