// The one first-come queue. It lives in memory: a waiting request is a pending call, which ends with the object anyway.

import type { Timers } from "../../shared/timers.ts";
import { createAlarm } from "../clock.ts";
import type { Core, PoolProvider } from "../core.ts";
import type { Prober } from "../probes/prober.ts";
import type { Admission } from "../types.ts";
import { hasFreeSlot } from "./check-target.ts";
import { decide } from "./decide.ts";
import type { PendingRequest, Wait } from "./pending.ts";

interface Waiter {
  pending: PendingRequest;
  wait?: Wait;
  resolve(admission: Admission): void;
}

export interface AdmissionQueue {
  /** Decides at once where it can. */
  enter(pending: PendingRequest): Promise<Admission>;
  /** Looks again, in order of arrival, at those whose wait is over; or at all of them, after any other change. */
  wake(who: "due" | "all"): void;
  abandon(requestId: string): void;
  /** In all, or for a slot of one provider. */
  waiting(provider?: PoolProvider): number;
}

export function createQueue(core: Core, timers: Timers, prober: Prober, onAlarm: () => void): AdmissionQueue {
  const waiters = new Set<Waiter>();
  const setAlarm = createAlarm(core.clock, timers, onAlarm);
  const { max_size } = core.config.reliability.queue;
  const isQueued = ({ wait }: Waiter) => wait?.lists.length === 0;
  const waiting = (provider?: PoolProvider) => {
    let count = 0;
    for (const waiter of waiters) if (isQueued(waiter) && (!provider || waiter.wait?.slots.includes(provider))) count++;
    return count;
  };

  function review(waiter: Waiter): void {
    const { pending } = waiter;
    let outcome = decide(core, pending);
    if ("until" in outcome && outcome.lists.length === 0 && !isQueued(waiter) && waiting() >= max_size) {
      const message = `The queue is full, at ${max_size} requests.`;
      const { requestId } = pending.request;
      core.events.refusal("full", { type: "queue", message, requestId, data: { cause: "full", max_size } });
      pending.deadline = pending.shortDeadline = core.clock.now();
      outcome = decide(core, pending);
    }
    if ("until" in outcome) {
      waiter.wait = outcome;
      waiters.add(waiter);
      for (const provider of outcome.lists) {
        pending.listed.push(provider.name);
        prober.list(provider);
      }
    } else {
      waiters.delete(waiter);
      waiter.resolve(outcome);
    }
  }

  function isDue({ wait }: Waiter, who: "due" | "all", now: number): boolean {
    if (!wait) return false;
    if (wait.lists.length > 0) return !wait.lists.some(prober.isListing);
    if (who === "all" || wait.until <= now) return true;
    return wait.slots.some((provider) => hasFreeSlot(core, provider)) || wait.reservations.some((isOver) => isOver());
  }

  function resetAlarm(): void {
    let time = Infinity;
    const expiry = core.leases.nextExpiry();
    for (const { wait } of waiters) {
      if (wait) time = Math.min(time, wait.until, wait.slots[0] || wait.reservations[0] ? expiry : Infinity);
    }
    setAlarm(time);
  }

  return {
    enter: (pending) =>
      new Promise((resolve) => {
        review({ pending, resolve });
        resetAlarm();
      }),
    wake(who) {
      if (waiters.size === 0) return;
      const now = core.clock.now();
      for (const waiter of waiters) if (isDue(waiter, who, now)) review(waiter);
      resetAlarm();
    },
    abandon(requestId) {
      for (const waiter of waiters) {
        if (waiter.pending.request.requestId !== requestId) continue;
        waiters.delete(waiter);
        waiter.resolve({ skipped: [], budgetUsed: 0 });
      }
      resetAlarm();
    },
    waiting,
  };
}
