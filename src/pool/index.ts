// The logic of the Ledger object. Every operation runs to its end without an await, so limits hold exactly.
import { own } from "../shared/json.ts";
import { MINUTE } from "../shared/time.ts";
import { createAdmin } from "./admin.ts";
import { createQueue } from "./admission/queue.ts";
import { screen } from "./admission/screen.ts";
import { createAnnouncer } from "./announcer.ts";
import { createClock, REAL_TIMERS } from "./clock.ts";
import { type Core, sitesOf } from "./core.ts";
import { reviewPool } from "./keys/health.ts";
import { KeyRing } from "./keys/ring.ts";
import { Leases } from "./leases.ts";
import { isMac } from "./macs.ts";
import type { Pool, PoolDeps } from "./pool.ts";
import { createProber } from "./probes/prober.ts";
import { report } from "./report.ts";
import { settle } from "./settle.ts";
import { newPoolState } from "./state.ts";
import { tidy } from "./tidy.ts";
import type { AdmitRequest } from "./types.ts";

export type { BreakerMode, NewKey, Pool, PoolDeps, SharedBudget } from "./pool.ts";

export async function createPool(deps: PoolDeps): Promise<Pool> {
  const { config, documents, timers = REAL_TIMERS } = deps;
  const doc = documents.open("pool", newPoolState);
  const state = doc.value;
  const clock = createClock(state.clock, deps.now ?? Date.now);
  const core: Core = {
    config,
    state,
    clock,
    random: deps.random ?? Math.random,
    events: createAnnouncer(state.quiet, clock, deps.emit),
    leases: new Leases(state, clock, config),
    ring: await KeyRing.load(deps, state),
    sites: sitesOf(config),
  };
  const prober = createProber(core, timers, deps.probe, () => advance("all"));
  const queue = createQueue(core, timers, { onAlarm: () => advance("due"), probe: prober.learn });
  const reviewPools = () => core.sites.forEach((site) => void reviewPool(core, site));
  let tidiedAt = -Infinity;

  /** Follows every change: serves whoever can now be served, keeps the probes in step, and has the state written. */
  function advance(who: "due" | "all"): void {
    core.leases.expire();
    queue.wake(who);
    prober.review();
    doc.touch();
  }

  function tidyAtMostEvery(ms: number): void {
    if (clock.now() - tidiedAt < ms) return;
    tidiedAt = clock.now();
    tidy(core);
  }

  function refreshContexts({ tiers }: AdmitRequest): void {
    for (const target of tiers.flatMap((tier) => own(config.tiers, tier) ?? [])) {
      const site = core.sites.get(target.provider);
      if (site?.settings.enabled && isMac(site) && target.context_tokens === undefined) prober.refresh(site);
    }
  }

  reviewPools();
  return {
    async admit(request) {
      tidyAtMostEvery(request.target ? 0 : MINUTE);
      prober.noteDemand();
      // Those already waiting go first, except for the slot that this request itself gives back.
      core.leases.expire();
      queue.wake("due");
      if (request.settle) settle(core, request.settle);
      const refusal = screen(core, request);
      const now = clock.now();
      const deadline = now + request.maxWaitMs;
      const admission = refusal
        ? { refusal, skipped: [], budgetUsed: 0 }
        : queue.enter({ request, arrivedAt: now, deadline, probed: [] });
      if (!refusal) refreshContexts(request);
      advance("due");
      return admission;
    },
    settle(settlement) {
      settle(core, settlement);
      advance("due");
    },
    renew(leaseId) {
      prober.noteDemand();
      core.leases.renew(leaseId);
      advance("due");
    },
    abandon: queue.abandon,
    status() {
      core.leases.expire();
      tidyAtMostEvery(MINUTE);
      return report(core, queue.waiting);
    },
    ...createAdmin(core, () => {
      reviewPools();
      advance("all");
      documents.flush();
    }),
  };
}
