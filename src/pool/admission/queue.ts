// The one first-come queue. It lives in memory: a waiting request is a pending call, which ends with the object anyway.

import type { Timers } from "../../shared/timers.ts";
import { createAlarm } from "../clock.ts";
import type { Core, Site } from "../core.ts";
import type { Admission } from "../types.ts";
import { hasFreeSlot } from "./check-target.ts";
import { decide } from "./decide.ts";
import type { Ticket, Wait } from "./ticket.ts";

interface Waiter {
  ticket: Ticket;
  wait?: Wait;
  resolve(admission: Admission): void;
}

export interface Queue {
  /** Decides at once where it can. */
  enter(ticket: Ticket): Promise<Admission>;
  /** Looks again, in order of arrival, at those whose wait is over; or at all, after a change that none foresaw. */
  wake(who: "due" | "all"): void;
  abandon(requestId: string): void;
  /** In all, or for a slot of one provider. */
  waiting(site?: Site): number;
}

export function createQueue(core: Core, timers: Timers, hooks: { onAlarm(): void; probe(site: Site): void }): Queue {
  const waiters = new Set<Waiter>();
  const setAlarm = createAlarm(core.clock, timers, hooks.onAlarm);
  const { max_size } = core.config.reliability.queue;
  const isQueued = ({ wait }: Waiter) => wait?.probe.length === 0;
  const waiting = (site?: Site) => {
    let count = 0;
    for (const waiter of waiters) if (isQueued(waiter) && (!site || waiter.wait?.slots.includes(site))) count++;
    return count;
  };

  function attend(waiter: Waiter): void {
    const { ticket } = waiter;
    let outcome = decide(core, ticket);
    if ("until" in outcome && outcome.probe.length === 0 && !isQueued(waiter) && waiting() >= max_size) {
      const message = `The queue is full, at ${max_size} requests.`;
      const { requestId } = ticket.request;
      core.events.refusal("full", { type: "queue", message, requestId, data: { cause: "full", max_size } });
      ticket.deadline = core.clock.now();
      outcome = decide(core, ticket);
    }
    if ("until" in outcome) {
      waiter.wait = outcome;
      waiters.add(waiter);
      for (const site of outcome.probe) {
        ticket.probed.push(site.name);
        hooks.probe(site);
      }
    } else {
      waiters.delete(waiter);
      waiter.resolve(outcome);
    }
  }

  function isDue({ wait }: Waiter, who: "due" | "all", now: number): boolean {
    if (!wait) return false;
    if (wait.probe.length > 0) return wait.probe.every(({ name }) => core.state.macs.get(name)?.probedAt !== undefined);
    if (who === "all" || wait.until <= now) return true;
    return wait.slots.some((site) => hasFreeSlot(core, site)) || wait.reservations.some((isOver) => isOver());
  }

  function rearm(): void {
    let time = Infinity;
    const expiry = core.leases.nextExpiry();
    for (const { wait } of waiters) {
      if (wait) time = Math.min(time, wait.until, wait.slots[0] || wait.reservations[0] ? expiry : Infinity);
    }
    setAlarm(time);
  }

  return {
    enter: (ticket) =>
      new Promise((resolve) => {
        attend({ ticket, resolve });
        rearm();
      }),
    wake(who) {
      if (waiters.size === 0) return;
      const now = core.clock.now();
      for (const waiter of waiters) if (isDue(waiter, who, now)) attend(waiter);
      rearm();
    },
    abandon(requestId) {
      for (const waiter of waiters) {
        if (waiter.ticket.request.requestId !== requestId) continue;
        waiters.delete(waiter);
        waiter.resolve({ skipped: [], budgetUsed: 0 });
      }
      rearm();
    },
    waiting,
  };
}
