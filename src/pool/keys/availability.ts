// Whether a key can take a call, and if not, why and until when.

import type { KeyState } from "../../shared/pool-status.ts";
import { DAY, HOUR } from "../../shared/time.ts";
import { type Block, longer, rateLimited } from "../block.ts";
import { circuitBlock, keyCircuit } from "../circuits.ts";
import type { Core, PoolProvider } from "../core.ts";
import { current } from "../meters/period.ts";
import { tokenFreeAt } from "../meters/token-bucket.ts";
import { windowFreeAt } from "../meters/window.ts";
import type { KeyModelState } from "../state.ts";
import type { PoolKey } from "./provider-keys.ts";

export const WINDOWS = [
  { name: "window_5h", spanMs: 5 * HOUR, words: "5-hour" },
  { name: "window_1d", spanMs: DAY, words: "1-day" },
  { name: "window_7d", spanMs: 7 * DAY, words: "7-day" },
] as const;

export interface KeyBlock extends Block {
  state: Exclude<KeyState, "active">;
}

export const isEnabled = (key: PoolKey): boolean => key.record.enabled ?? key.settings.enabled;

/** It is enabled, has a value and has not expired. */
export const isPresent = (core: Core, provider: PoolProvider, key: PoolKey): boolean => !absence(core, provider, key);

/** What keeps the key from this model now. */
export function callBlock(core: Core, provider: PoolProvider, key: PoolKey, model: string): Block | undefined {
  const now = core.clock.now();
  const tokenAt = tokenFreeAt(key.record.bucket, key.settings, now);
  const paced = tokenAt > now ? rateLimited("the key is at its rate limit", tokenAt) : undefined;
  return longer(longer(keyBlock(core, provider, key), coolingBlock(key.record.routes.get(model), now)), paced);
}

/** What keeps the key from every model. Its own rate limit only spaces calls out, and is left out. */
export function keyBlock(core: Core, provider: PoolProvider, key: PoolKey): KeyBlock | undefined {
  const absent = absence(core, provider, key);
  if (absent) return { outcome: "preempted_limited", category: "upstream_refused", ...absent };
  const open = circuitBlock(core, keyCircuit(provider, key));
  return longer(longer(refusal(core, key), open && { ...open, state: "open" }), limitBlock(core, key));
}

export function coolingBlock(keyModel: KeyModelState | undefined, now: number): KeyBlock | undefined {
  if (!keyModel) return undefined;
  const spentUntil = reportedRemaining(keyModel, now) === 0 ? (keyModel.reported?.until ?? 0) : 0;
  const freeAt = Math.max(keyModel.cooldown.until, spentUntil);
  if (freeAt <= now) return undefined;
  const reason = freeAt === spentUntil ? "the provider reports no requests left" : "cooling down after a rate limit";
  return { ...rateLimited(reason, freeAt), state: "cooling" };
}

/** What the provider last reported, less the calls that were sent after the one it answered. */
export function reportedRemaining({ reported, sent }: KeyModelState, now: number): number | undefined {
  return reported && now < reported.until ? Math.max(0, reported.remaining - (sent - reported.afterCall)) : undefined;
}

function absence(core: Core, provider: PoolProvider, key: PoolKey): Pick<KeyBlock, "state" | "reason"> | undefined {
  if (key.source === "none") {
    return provider.settings.type === "openrouter" ? { state: "unset", reason: "the provider has no key" } : undefined;
  }
  if (!isEnabled(key)) return { state: "disabled", reason: "the key is disabled" };
  if (!key.secret) {
    return key.variable
      ? { state: "unset", reason: `${key.variable} is not set` }
      : { state: "unreadable", reason: "the key cannot be decrypted with the present storage key" };
  }
  const { expires_at } = key.settings;
  if (expires_at && Date.parse(expires_at) <= core.clock.toWall(core.clock.now())) {
    return { state: "expired", reason: "the key has expired" };
  }
  return undefined;
}

function refusal(core: Core, { record: { dead } }: PoolKey): KeyBlock | undefined {
  if (dead.until <= core.clock.now()) return undefined;
  const reason = `the provider refused the credentials (${dead.reason})`;
  return { outcome: "preempted_open", category: "upstream_refused", reason, freeAt: dead.until, state: "dead" };
}

export function limitBlock(core: Core, { settings, record }: PoolKey): KeyBlock | undefined {
  const now = core.clock.now();
  let block: Block | undefined;
  if (settings.quota_limit) {
    const { used, endsAt } = current(record.quota, settings.quota_period, core.clock);
    if (used >= settings.quota_limit) block = rateLimited(`the key's ${settings.quota_period} quota is used`, endsAt);
  }
  for (const { name, spanMs, words } of WINDOWS) {
    const limit = settings.usage_window_limits[name];
    const freeAt = limit ? windowFreeAt(record.windows[name], spanMs, now, limit) : now;
    if (freeAt > now) block = longer(block, rateLimited(`the key's ${words} window is full`, freeAt));
  }
  return block && { ...block, state: "limited" };
}
