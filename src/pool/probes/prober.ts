// Runs free health probes while something is down and somebody is asking. Its timer keeps the object awake, so it
// stops soon after the last request; the next request starts whatever is overdue.

import type { Timers } from "../../shared/timers.ts";
import { createAlarm } from "../clock.ts";
import type { Core, Site } from "../core.ts";
import { reviewPool } from "../keys/health.ts";
import type { PoolKey } from "../keys/ring.ts";
import { isMac, noteProbe } from "../macs.ts";
import type { Probe, ProbeResult } from "../types.ts";
import { ailmentsOf, probeInterval, spokesKey } from "./ailments.ts";

const INTERVALS_AFTER_LAST_REQUEST = 10;
/** A probe ends itself well within this. One that does not must not hold back its successors, nor a request. */
const GIVE_UP_AFTER_MS = 4000;
const NO_ANSWER: ProbeResult = { status: "down", reason: "it does not answer" };

export interface Prober {
  noteDemand(): void;
  /** Starts the probes that are due, and sets the timer for the next. */
  review(): void;
  /** Asks a Mac for its models now. */
  learn(site: Site): void;
  /** Asks unless the Mac has told lately: a model may since have been loaded with another context length. */
  refresh(site: Site): void;
}

export function createProber(core: Core, timers: Timers, probe: Probe, onResult: () => void): Prober {
  const { clock } = core;
  const setAlarm = createAlarm(clock, timers, review);
  /** When the last probe with each key ended; Infinity while one runs. */
  const endedAt = new Map<string, number>();
  let wantedUntil = -Infinity;

  function review(): void {
    const now = clock.now();
    let next = Infinity;
    for (const site of now <= wantedUntil ? core.sites.values() : []) {
      for (const { key, since, everyMs } of ailmentsOf(core, site)) {
        const dueAt = Math.max(since, endedAt.get(key.id) ?? since) + everyMs;
        if (dueAt <= now) void run(site, key);
        else if (dueAt <= wantedUntil) next = Math.min(next, dueAt);
      }
    }
    setAlarm(next);
  }

  async function run(site: Site, key: PoolKey | undefined): Promise<void> {
    const id = key?.id ?? site.name;
    if (endedAt.get(id) === Infinity) return;
    endedAt.set(id, Infinity);
    const startedAt = clock.now();
    const result = await ask(site, key);
    endedAt.set(id, clock.now());
    if (isMac(site)) noteProbe(core, site, result, startedAt);
    for (const ailment of result.status === "ok" ? ailmentsOf(core, site) : []) {
      if (ailment.key.id === id && ailment.since + ailment.everyMs <= startedAt) ailment.cure?.(result);
    }
    reviewPool(core, site);
    onResult();
  }

  function ask(site: Site, key: PoolKey | undefined): Promise<ProbeResult> {
    return new Promise((resolve) => {
      const cancel = timers.after(GIVE_UP_AFTER_MS, () => resolve(NO_ANSWER));
      probe(site.name, key?.secret ?? null)
        .then(resolve, () => resolve(NO_ANSWER))
        .finally(cancel);
    });
  }

  const learn = (site: Site) => void run(site, spokesKey(core, site));
  return {
    noteDemand() {
      wantedUntil = clock.now() + INTERVALS_AFTER_LAST_REQUEST * probeInterval(core);
    },
    review,
    learn,
    refresh(site) {
      const mac = core.state.macs.get(site.name);
      if (mac?.reach.outage) return;
      if (clock.now() - (mac?.probedAt ?? -Infinity) >= probeInterval(core)) learn(site);
    },
  };
}
