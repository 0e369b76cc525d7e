// Fetches model lists, and runs free health probes while something is down and somebody is asking. Its timer keeps the
// object awake, so it stops soon after the last request. The next request starts whatever is overdue.

import type { Target } from "../../config/types.ts";
import type { Timers } from "../../shared/timers.ts";
import type { Checks, ProbeResult } from "../checks.ts";
import { createAlarm, within } from "../clock.ts";
import { type Core, isMac, isOpenRouter, type PoolProvider } from "../core.ts";
import { announcePoolHealth } from "../keys/health.ts";
import type { PoolKey } from "../keys/provider-keys.ts";
import { noteProbe } from "../macs.ts";
import { hasList, LIST_AGE_MS, listOf, noteList, sinceListAsked } from "../model-lists.ts";
import { probeInterval, probeKey, probeTasks } from "./tasks.ts";

const INTERVALS_AFTER_LAST_REQUEST = 10;
/** A probe ends itself within this. One that does not must not hold back the next one, or a request. */
const GIVE_UP_AFTER_MS = 4000;
/** While requests skip an offline Mac, it is asked this much more often: every two seconds, by default. */
const ASKS_PER_INTERVAL = 15;
/** A Mac that has woken answers within this. One that still sleeps delays a turn no longer. */
const WOKEN_ANSWER_MS = 300;
const NO_ANSWER: ProbeResult = { status: "down", reason: "it does not answer", late: true };

export interface Prober {
  noteDemand(): void;
  /** Starts the probes that are due, and sets the timer for the next. */
  review(): void;
  /** Asks for a provider's model list, unless that is under way. */
  list(provider: PoolProvider): void;
  isListing(provider: PoolProvider): boolean;
  /** Fetches the lists of these targets' providers where they are old. */
  refresh(targets: Target[]): Promise<unknown>;
  /** Asks the offline Macs among these again, and gives them a moment to answer. Undefined where none is due. */
  askOffline(targets: Target[]): Promise<unknown> | undefined;
  /** Fetches only what an open dashboard would show wrongly, so that an idle gateway writes nothing. */
  refreshForStatus(): Promise<unknown>;
}

export function createProber(core: Core, timers: Timers, checks: Checks, onResult: () => void): Prober {
  const { clock } = core;
  const setAlarm = createAlarm(clock, timers, review);
  /** When the last health probe with each key ended. It is Infinity while one runs. */
  const endedAt = new Map<string, number>();
  const listing = new Map<PoolProvider, Promise<void>>();
  let wantedUntil = -Infinity;

  function review(): void {
    const now = clock.now();
    let next = Infinity;
    for (const provider of now <= wantedUntil ? core.providers.values() : []) {
      for (const { key, since, everyMs } of probeTasks(core, provider)) {
        const dueAt = Math.max(since, endedAt.get(key.id) ?? since) + everyMs;
        if (dueAt <= now) void probe(provider, key, "probe").then(onResult);
        else if (dueAt <= wantedUntil) next = Math.min(next, dueAt);
      }
    }
    setAlarm(next);
  }

  async function probe(provider: PoolProvider, key: PoolKey | undefined, ask: "probe" | "listModels"): Promise<void> {
    const id = key?.id ?? provider.name;
    // OpenRouter gives its list to anyone, so that says nothing about a key.
    const testsKey = ask === "probe" || !isOpenRouter(provider);
    if (ask === "probe") endedAt.set(id, Infinity);
    const startedAt = clock.now();
    const answer = checks[ask](provider.name, key?.secret ?? null).catch(() => NO_ANSWER);
    const result = (await within(timers, GIVE_UP_AFTER_MS, answer)) ?? NO_ANSWER;
    if (isOpenRouter(provider) ? !testsKey : hasList(core, provider)) noteList(core, provider, result);
    if (!testsKey) return;
    if (ask === "probe") endedAt.set(id, clock.now());
    if (isMac(provider)) noteProbe(core, provider, result, startedAt);
    for (const task of result.status === "ok" ? probeTasks(core, provider) : []) {
      if (task.key.id === id && task.since + task.everyMs <= startedAt) task.recover?.(result);
    }
    announcePoolHealth(core, provider);
  }

  function list(provider: PoolProvider): Promise<void> {
    const fetched =
      listing.get(provider) ??
      probe(provider, probeKey(core, provider), "listModels").then(() => {
        listing.delete(provider);
        onResult();
      });
    listing.set(provider, fetched);
    return fetched;
  }

  /** An offline Mac is left to the health probes. */
  function isOld(provider: PoolProvider, localMs: number): boolean {
    const age = sinceListAsked(core, provider);
    if (age < (isOpenRouter(provider) ? LIST_AGE_MS.openRouterRetry : localMs) || !hasList(core, provider))
      return false;
    if (!isOpenRouter(provider)) return !core.state.macs.get(provider.name)?.reach.outage;
    return clock.now() - (listOf(core, provider)?.at ?? -Infinity) >= LIST_AGE_MS.openRouter;
  }

  function isInUse(provider: PoolProvider): boolean {
    const usedSince = (core.state.macs.get(provider.name)?.seenAt ?? 0) > (listOf(core, provider)?.at ?? Infinity);
    return usedSince || (isMac(provider) && core.leases.held("provider", provider.name).calls > 0);
  }

  const providersFor = (targets: Target[]) => targets.flatMap(({ provider }) => core.providers.get(provider) ?? []);
  return {
    noteDemand() {
      wantedUntil = clock.now() + INTERVALS_AFTER_LAST_REQUEST * probeInterval(core);
    },
    review,
    list,
    isListing: (provider) => listing.has(provider),
    refresh(targets) {
      const localMs = Math.min(probeInterval(core), LIST_AGE_MS.usable);
      return Promise.all(
        providersFor(targets)
          .filter((provider) => isOld(provider, localMs))
          .map(list),
      );
    },
    askOffline(targets) {
      const due = providersFor(targets).filter(
        (provider) =>
          core.state.macs.get(provider.name)?.reach.outage &&
          hasList(core, provider) &&
          !listing.has(provider) &&
          sinceListAsked(core, provider) >= probeInterval(core) / ASKS_PER_INTERVAL,
      );
      return due.length > 0 ? within(timers, WOKEN_ANSWER_MS, Promise.all(due.map(list))) : undefined;
    },
    refreshForStatus() {
      const shown = [...core.providers.values()].filter((provider) => isOpenRouter(provider) || isInUse(provider));
      return Promise.all(shown.filter((provider) => isOld(provider, LIST_AGE_MS.shown)).map(list));
    },
  };
}
