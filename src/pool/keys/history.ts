// What happens to a key: it is used, cooled, refused and revived.
import type { GatewayEvent } from "../../shared/events.ts";
import { SECOND } from "../../shared/time.ts";
import type { Claim } from "../claim.ts";
import { isoTime } from "../clock.ts";
import type { Core, PoolProvider } from "../core.ts";
import { strike } from "../meters/penalty.ts";
import { current } from "../meters/period.ts";
import { takeToken } from "../meters/token-bucket.ts";
import { addToWindow } from "../meters/window.ts";
import { keyModelState } from "../state.ts";
import type { Settlement } from "../types.ts";
import { limitBlock, WINDOWS } from "./availability.ts";
import type { PoolKey } from "./provider-keys.ts";

/** Multiples of `rate_limit_cooldown`. */
const COOLDOWN_LADDER = [1, 5, 25, 60];
const QUOTA_WARNING = 0.8;

/** Counts a call against every limit of the key, before it is made. Returns its number on this model. */
export function useKey(core: Core, provider: PoolProvider, key: PoolKey, model: string, requestId: string): number {
  const { record, settings } = key;
  const now = core.clock.now();
  record.usedAt = now;
  record.turn = core.state.turn;
  record.totals.requests++;
  takeToken(record.bucket, settings, now);
  for (const { name, spanMs } of WINDOWS) {
    if (settings.usage_window_limits[name]) addToWindow(record.windows[name], spanMs, now, 1);
  }
  const used = ++current(record.quota, settings.quota_period, core.clock).used;
  const limit = settings.quota_limit;
  if (used === Math.ceil(limit * QUOTA_WARNING)) {
    const news = `has reached 80% of its ${settings.quota_period} quota: ${used} of ${limit} requests`;
    announceKey(core, provider, key, news, { requestId, data: { state: "quota_warning", used, limit } });
  }
  const full = limitBlock(core, key);
  if (full) {
    const data = { state: "limited", until: isoTime(core.clock, full.freeAt) };
    announceKey(core, provider, key, `is at its limit: ${full.reason}`, { requestId, data });
  }
  return ++keyModelState(record, model).sent;
}

export function coolKey(
  core: Core,
  provider: PoolProvider,
  key: PoolKey,
  claim: Claim,
  retryAfterMs: number | undefined,
): void {
  const now = core.clock.now();
  const { cooldown } = keyModelState(key.record, claim.model);
  const asked = retryAfterMs !== undefined && retryAfterMs >= 0 ? capped(core, retryAfterMs) : undefined;
  const ladder = (strikes: number) => {
    const step = COOLDOWN_LADDER[Math.min(strikes, COOLDOWN_LADDER.length - 1)] ?? 1;
    return capped(core, step * provider.settings.rate_limit_cooldown * SECOND);
  };
  if (!strike(cooldown, now, (strikes) => asked ?? ladder(strikes))) {
    cooldown.until = Math.max(cooldown.until, now + (asked ?? 0));
    return;
  }
  announceKey(core, provider, key, `is rate-limited on ${claim.model} for ${(cooldown.until - now) / SECOND} s`, {
    requestId: claim.request,
    data: { state: "cooling", model: claim.model, until: isoTime(core.clock, cooldown.until) },
  });
}

export function noteReportedQuota(
  core: Core,
  provider: PoolProvider,
  key: PoolKey,
  claim: Claim,
  { quota }: Settlement,
): void {
  if (!quota || !(quota.remaining >= 0)) return;
  const keyModel = keyModelState(key.record, claim.model);
  // A later call has already reported a newer figure.
  if (keyModel.reported && keyModel.reported.afterCall > claim.call) return;
  const validMs = capped(core, quota.resetMs ?? provider.settings.rate_limit_cooldown * SECOND);
  keyModel.reported = { afterCall: claim.call, remaining: quota.remaining, until: core.clock.now() + validMs };
}

export function killKey(core: Core, provider: PoolProvider, key: PoolKey, reason: string, requestId: string): void {
  const { billing_seconds, billing_max_seconds } = core.config.reliability.key_cooldowns;
  const { dead } = key.record;
  const ladder = (strikes: number) => Math.min(billing_seconds * 2 ** Math.min(strikes, 32), billing_max_seconds);
  if (!strike(dead, core.clock.now(), (strikes) => ladder(strikes) * SECOND)) return;
  dead.reason = reason;
  const until = isoTime(core.clock, dead.until);
  announceKey(core, provider, key, `is out of use until ${until}, or until a probe passes: ${reason}`, {
    requestId,
    alert: "key_dead",
    data: { state: "dead", until },
  });
}

/** Its strikes are kept until a call succeeds: many providers list their models for a key that has no credit. */
export function reviveKey(core: Core, provider: PoolProvider, key: PoolKey): void {
  key.record.dead.until = 0;
  announceKey(core, provider, key, "passed a probe and is back in use", { data: { state: "active" } });
}

function announceKey(
  core: Core,
  provider: PoolProvider,
  key: PoolKey,
  news: string,
  { data, ...rest }: Omit<GatewayEvent, "type" | "message">,
): void {
  const keyless = key.source === "none";
  core.events.transition(key.id, {
    type: "key",
    message: `${keyless ? "Provider" : `Key ${key.label} of`} ${provider.name} ${news}.`,
    data: { provider: provider.name, key: keyless ? null : key.label, ...data },
    ...rest,
  });
}

function capped(core: Core, ms: number): number {
  return Math.min(ms, core.config.reliability.key_cooldowns.rate_limit_max_seconds * SECOND);
}
