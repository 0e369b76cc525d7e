// The logic of the Ledger object. Every decision is made without an await, so limits hold exactly.
import { MINUTE, SECOND } from "../shared/time.ts";
import { createAdmin } from "./admin.ts";
import { createQueue } from "./admission/queue.ts";
import { screen } from "./admission/screen.ts";
import { createAnnouncer } from "./announcer.ts";
import { createBillChecker } from "./bills.ts";
import { createClock, REAL_TIMERS, within } from "./clock.ts";
import { type Core, providersOf } from "./core.ts";
import { announcePoolHealth } from "./keys/health.ts";
import { ProviderKeys } from "./keys/provider-keys.ts";
import { createLeaseChecker, expireLeases, renew, revokedRequests } from "./lease-life.ts";
import { Leases } from "./leases.ts";
import type { Pool, PoolDeps } from "./pool.ts";
import { createProber } from "./probes/prober.ts";
import { createSuspectChecker } from "./probes/suspects.ts";
import { describeTiers, poolStatus } from "./report.ts";
import { settle } from "./settle.ts";
import { type ModelList, newPoolState } from "./state.ts";
import { tidy } from "./tidy.ts";
import { targetsOf } from "./traits.ts";
import type { Admission } from "./types.ts";

/** The longest wait for a key or a cloud slot, where the owner has set none. */
const SHORT_WAIT_SECONDS = 30;

export async function createPool(deps: PoolDeps): Promise<Pool> {
  const { config, documents, checks, timers = REAL_TIMERS } = deps;
  const doc = documents.open("pool", newPoolState);
  const state = doc.value;
  const clock = createClock(state.clock, deps.now ?? Date.now);
  const core: Core = {
    config,
    state,
    cloudLists: documents.open("cloud_model_lists", () => new Map<string, ModelList>()),
    clock,
    random: deps.random ?? Math.random,
    events: createAnnouncer(state.quiet, clock, deps.emit),
    leases: new Leases(state, clock, config),
    keys: await ProviderKeys.load(deps, state),
    providers: providersOf(config),
    suspects: new Map(),
    keyRefusal: deps.keyRefusal,
  };
  const onResult = () => advance("all");
  const prober = createProber(core, timers, checks, onResult);
  const checkSuspects = createSuspectChecker(core, timers, checks, onResult);
  const checkBills = createBillChecker(core, timers, checks, onResult);
  const checkOldLeases = createLeaseChecker(core, timers, deps.running, onResult);
  const queue = createQueue(core, timers, prober, () => advance("due"));
  const announceHealth = () => core.providers.forEach((provider) => void announcePoolHealth(core, provider));
  const shortWaitMs = (config.reliability.queue.max_wait_seconds ?? SHORT_WAIT_SECONDS) * SECOND;
  let tidiedAt = -Infinity;

  /** Follows every change: serves whoever can now be served, starts the checks that are due, and stores the state. */
  function advance(who: "due" | "all"): void {
    expireLeases(core);
    queue.wake(who);
    prober.review();
    checkSuspects();
    checkBills();
    doc.touch();
  }

  function tidyAtMostEvery(ms: number): void {
    if (clock.now() - tidiedAt < ms) return;
    tidiedAt = clock.now();
    tidy(core);
  }

  announceHealth();
  return {
    async admit(request) {
      const targets = request.tiers.flatMap((tier) => targetsOf(config, request, tier));
      const news = [checkOldLeases(), request.first && prober.askOffline(targets)];
      if (news.some(Boolean)) await Promise.all(news);
      tidyAtMostEvery(request.target ? 0 : MINUTE);
      prober.noteDemand();
      // Those already waiting go first, except for the slot that this request itself gives back.
      expireLeases(core);
      queue.wake("due");
      if (request.settle) settle(core, request.settle);
      const refusal = screen(core, request);
      const now = clock.now();
      const deadline = now + request.maxWaitMs;
      const shortDeadline = Math.min(deadline, now + shortWaitMs);
      const decided = refusal
        ? { refusal, skipped: [], budgetUsed: 0 }
        : queue.enter({ request, arrivedAt: now, deadline, shortDeadline, listed: [] });
      void prober.refresh(targets);
      advance("due");
      const admission: Admission = await decided;
      // A paid call is on disk before it starts, so that a kill cannot lose it.
      if (admission.lease?.cloud) {
        doc.touch();
        documents.flush();
      }
      return admission;
    },
    settle(settlement) {
      settle(core, settlement);
      advance("due");
    },
    renew(leaseId, streaming, generationId) {
      prober.noteDemand();
      const renewal = renew(core, leaseId, streaming, generationId);
      advance("due");
      return renewal;
    },
    abandon: queue.abandon,
    dropRevoked() {
      queue.wake("all");
      return revokedRequests(core);
    },
    probeNow(name) {
      const provider = core.providers.get(name);
      if (provider) prober.list(provider);
    },
    async describeTiers() {
      await prober.refresh(Object.values(config.tiers).flat());
      return describeTiers(core);
    },
    async refreshStatus() {
      checkBills();
      await within(timers, SECOND, Promise.all([checkOldLeases(), prober.refreshForStatus()]));
    },
    status() {
      if (core.leases.nextExpiry() <= clock.now()) advance("due");
      tidyAtMostEvery(MINUTE);
      return poolStatus(core, queue.waiting);
    },
    ...createAdmin(core, () => {
      announceHealth();
      advance("all");
      documents.flush();
    }),
  };
}
