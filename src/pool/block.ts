import type { Attempt } from "../shared/attempts.ts";

/** Why a target or key cannot take a call now. */
export interface Block {
  outcome: "preempted_open" | "preempted_limited" | "failed";
  category: NonNullable<Attempt["category"]>;
  reason: string;
  /** When it ends by itself; absent or Infinity where it does not. */
  freeAt?: number;
  /** What a request could queue for. */
  wait?: "slot" | "time";
  /** Where only the reservations of calls in flight fill a budget: tells when that is no longer so. */
  isOver?(): boolean;
  /** The next tier may be tried whatever `escalate_on` says, since nothing has failed. */
  passable?: true;
}

export function rateLimited(reason: string, freeAt: number): Block {
  return { outcome: "preempted_limited", category: "rate_limited", reason, freeAt, wait: "time" };
}

/** Of several blocks, the one that ends last tells the true wait. */
export function longer<T extends Block>(a: T | undefined, b: T | undefined): T | undefined {
  return a && b ? ((b.freeAt ?? Infinity) > (a.freeAt ?? Infinity) ? b : a) : (a ?? b);
}
