// Books what a call spent, and applies the effect of its result.
import { charge, sum } from "./budgets.ts";
import type { Core } from "./core.ts";
import { reviewPool } from "./keys/health.ts";
import { coolKey, killKey, noteReportedQuota } from "./keys/history.ts";
import type { PoolKey } from "./keys/ring.ts";
import { failureStreak } from "./keys/strategies.ts";
import { isMac, markOffline, markOnline, noteMemory } from "./macs.ts";
import { routeState } from "./state.ts";
import { type Ended, noteFailure, noteMissing, noteSuccess } from "./targets.ts";
import type { Settlement } from "./types.ts";

const REASON_LENGTH = 200;
/** The weight of the newest call in a key's average latency. */
const LATENCY_SMOOTHING = 0.3;

interface Effect {
  apply?(core: Core, call: Ended, settlement: Settlement): void;
  /** Counts among the key's failures. */
  fault?: true;
  /** The provider is known to have answered. */
  answered?: true;
}

const refuseKey: Effect = {
  apply: (core, { site, key, reason, claim }) => key && killKey(core, site, key, reason, claim.request),
  fault: true,
  answered: true,
};

const EFFECTS: Record<Settlement["result"], Effect> = {
  ok: { apply: succeed, answered: true },
  cancelled: {},
  busy: { answered: true },
  request: { answered: true },
  backpressure: {
    apply: (core, { site, key, claim }, { retryAfterMs }) => key && coolKey(core, site, key, claim, retryAfterMs),
    fault: true,
    answered: true,
  },
  transient: { apply: noteFailure, fault: true },
  timeout: { apply: noteFailure, fault: true },
  unreachable: {
    apply(core, call) {
      if (isMac(call.site)) markOffline(core, call.site, call.reason, call.claim.request);
      else noteFailure(core, { ...call, key: undefined });
    },
  },
  billing: refuseKey,
  auth: refuseKey,
  model_unavailable: { apply: noteMissing, answered: true },
};

export function settle(core: Core, settlement: Settlement): void {
  const claim = core.leases.close(settlement.leaseId);
  if (!claim) return;
  const tokens = amount(settlement.tokens);
  const usd = claim.cloud ? amount(settlement.usd) : 0;
  charge(core, claim, tokens, usd);

  const { result, memory } = settlement;
  const effect = EFFECTS[result];
  const record = core.state.keys.get(claim.key);
  if (record) {
    record.totals.tokens += tokens;
    record.totals.usd = sum(record.totals.usd, usd);
    if (effect.fault) {
      record.totals.failures++;
      record.streak = { count: failureStreak(record, core.clock.now()) + 1, at: core.clock.now() };
    }
  }

  // A deploy may have removed the provider while the call ran.
  const site = core.sites.get(claim.provider);
  if (!site) return;
  const key = core.ring.of(site.name).find(({ id }) => id === claim.key);
  if (isMac(site) && result !== "unreachable") {
    if (effect.answered || memory) markOnline(core, site, claim.request);
    if (memory) noteMemory(core, site, memory, claim.request);
  }
  if (key) noteReportedQuota(core, site, key, claim, settlement);
  effect.apply?.(core, { claim, site, key, reason: storable(settlement.reason ?? result, key) }, settlement);
  reviewPool(core, site, claim.request);
}

function succeed(core: Core, call: Ended, { latencyMs }: Settlement): void {
  noteSuccess(core, call);
  if (!call.key) return;
  const { record } = call.key;
  const now = core.clock.now();
  record.streak.count = 0;
  // A penalty that is running was earned after this call began, and stands.
  for (const penalty of [record.dead, routeState(record, call.claim.model).cooldown]) {
    if (penalty.until <= now) penalty.strikes = 0;
  }
  const latest = amount(latencyMs);
  record.latencyMs = latest * LATENCY_SMOOTHING + (record.latencyMs ?? latest) * (1 - LATENCY_SMOOTHING);
}

/** Usage figures come from outside, and one NaN would switch a budget off for good. */
function amount(value: number): number {
  return value > 0 ? Math.min(value, Number.MAX_SAFE_INTEGER) : 0;
}

function storable(reason: string, key: PoolKey | undefined): string {
  return (key?.secret ? reason.replaceAll(key.secret, "[key]") : reason).slice(0, REASON_LENGTH);
}
