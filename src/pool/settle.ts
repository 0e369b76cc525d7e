// Books what a call spent, and applies the effect of its result.
import { amount } from "../shared/amount.ts";
import { clip } from "../shared/clip.ts";
import { MINUTE } from "../shared/time.ts";
import { book, noteGeneration } from "./bills.ts";
import { chargeTokens } from "./budgets.ts";
import { type Claim, NANO } from "./claim.ts";
import { type Core, isMac } from "./core.ts";
import { targetId } from "./ids.ts";
import { announcePoolHealth } from "./keys/health.ts";
import { coolKey, killKey, noteReportedQuota } from "./keys/history.ts";
import type { PoolKey } from "./keys/provider-keys.ts";
import { failureStreak } from "./keys/strategies.ts";
import { markOnline, noteMemory, noteUnreachable } from "./macs.ts";
import { noteEnding } from "./movement.ts";
import { noteReportedCost } from "./prices.ts";
import { keyModelState, targetState } from "./state.ts";
import { type EndedCall, noteFailure, noteSuccess, suspect } from "./targets.ts";
import { learnTraits } from "./traits.ts";
import type { Settlement } from "./types.ts";

/** A client may give up on a hung model before any time limit does. After this much silence, the model is checked. */
const SUSPECT_SILENCE_MS = 3 * MINUTE;
const REASON_LENGTH = 200;
/** The weight of the newest call in a key's average latency. */
const LATENCY_SMOOTHING = 0.3;

interface Effect {
  apply?(core: Core, call: EndedCall, settlement: Settlement): void;
  /** Counts among the key's failures. */
  fault?: true;
  /** The provider is known to have answered. */
  answered?: true;
}

const refuseKey: Effect = {
  apply: (core, { provider, key, reason, claim }) => key && killKey(core, provider, key, reason, claim.request),
  fault: true,
  answered: true,
};

const EFFECTS: Record<Settlement["result"], Effect> = {
  ok: { apply: succeed, answered: true },
  cancelled: {
    apply(core, call, { silentMs = 0 }) {
      if (!call.claim.cloud && silentMs >= SUSPECT_SILENCE_MS) suspect(core, { ...call, reason: "it stays silent" });
    },
  },
  busy: { answered: true },
  request: { answered: true },
  backpressure: {
    apply: (core, { provider, key, claim }, { retryAfterMs }) =>
      key && coolKey(core, provider, key, claim, retryAfterMs),
    fault: true,
    answered: true,
  },
  transient: { apply: noteFailure, fault: true },
  timeout: { apply: noteFailure, fault: true },
  unreachable: {
    apply(core, call) {
      if (isMac(call.provider)) noteUnreachable(core, call.provider, call.claim, call.reason);
      else noteFailure(core, { ...call, key: undefined });
    },
  },
  billing: refuseKey,
  auth: refuseKey,
  model_unavailable: { apply: suspect, answered: true },
};

export function settle(core: Core, settlement: Settlement): void {
  const claim = core.leases.close(settlement.leaseId);
  if (!claim) return;
  const tokens = amount(settlement.tokens) ?? 0;
  chargeTokens(core, claim, tokens);
  if (claim.cloud) bookCost(core, claim, settlement);

  const { result, memory } = settlement;
  const effect = EFFECTS[result];
  const record = core.state.keys.get(claim.key);
  if (record) {
    record.totals.tokens += tokens;
    if (effect.fault) {
      record.totals.failures++;
      record.streak = { count: failureStreak(record, core.clock.now()) + 1, at: core.clock.now() };
    }
  }

  // A deploy may have removed the provider while the call ran.
  const provider = core.providers.get(claim.provider);
  if (!provider) return;
  const key = core.keys.of(provider.name).find(({ id }) => id === claim.key);
  if (isMac(provider) && result !== "unreachable") {
    if (effect.answered || memory) markOnline(core, provider, claim.request);
    if (memory) noteMemory(core, provider, memory, claim.request);
  }
  if (!claim.cloud) noteEnding(core, claim, result === "timeout");
  if (settlement.learnt || settlement.speed) {
    const target = targetState(core.state, targetId(provider.name, claim.model));
    target.learnt ??= {};
    learnTraits(target.learnt, settlement, core.clock.now());
  }
  if (key) noteReportedQuota(core, provider, key, claim, settlement);
  effect.apply?.(core, { claim, provider, key, reason: storable(settlement.reason ?? result, key) }, settlement);
  announcePoolHealth(core, provider, claim.request);
}

function bookCost(core: Core, claim: Claim, settlement: Settlement): void {
  const { promptTokens, unfinished, generationId } = settlement;
  const usd = amount(settlement.usd) ?? 0;
  const isReported = promptTokens !== undefined;
  if (isReported) noteReportedCost(core, claim, settlement);
  const looksUp = generationId && !isReported && (unfinished || usd > 0);
  if (looksUp) noteGeneration(core, claim, generationId);
  const most = unfinished && !isReported ? Math.max(usd, claim.nanoUsd / NANO) : usd;
  book(core, claim, most, looksUp ? "estimate" : "final");
}

function succeed(core: Core, call: EndedCall, { latencyMs }: Settlement): void {
  noteSuccess(core, call);
  if (!call.key) return;
  const { record } = call.key;
  const now = core.clock.now();
  record.streak.count = 0;
  // A penalty that is running was given after this call began, so it stays.
  for (const penalty of [record.dead, keyModelState(record, call.claim.model).cooldown]) {
    if (penalty.until <= now) penalty.strikes = 0;
  }
  const latest = amount(latencyMs) ?? 0;
  record.latencyMs = latest * LATENCY_SMOOTHING + (record.latencyMs ?? latest) * (1 - LATENCY_SMOOTHING);
}

function storable(reason: string, key: PoolKey | undefined): string {
  return clip(key?.secret ? reason.replaceAll(key.secret, "[key]") : reason, REASON_LENGTH);
}
