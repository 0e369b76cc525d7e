import type { Provider } from "../../config/types.ts";
import { MINUTE } from "../../shared/time.ts";
import { FORGET_AFTER_MS } from "../meters/penalty.ts";
import type { ProviderKeyRecord } from "../state.ts";
import type { PoolKey } from "./provider-keys.ts";

/** A key that was slow once would otherwise never be measured again. */
const MEASURE_AGAIN_AFTER_MS = 10 * MINUTE;

export type Some<T> = [T, ...T[]];

interface Draw {
  /** All the provider's keys, in order. */
  all: PoolKey[];
  now: number;
  random(): number;
}

export const STRATEGIES: Record<Provider["key_strategy"], (usable: Some<PoolKey>, draw: Draw) => PoolKey> = {
  "round-robin"(usable, { all }) {
    const last = all.reduce((latest, key) => (key.record.turn >= latest.record.turn ? key : latest));
    return usable.find((key) => all.indexOf(key) > all.indexOf(last)) ?? usable[0];
  },
  random: (usable, { random }) => usable[Math.floor(random() * usable.length)] ?? usable[0],
  // Smooth weighted round-robin: exact shares, without long runs of one key.
  weighted(usable) {
    const weighted = usable.filter((key) => key.settings.weight > 0);
    for (const key of weighted) key.record.credit += key.settings.weight;
    const chosen = lowest(weighted.length > 0 ? weighted : usable, (key) => -key.record.credit);
    for (const key of weighted) chosen.record.credit -= key.settings.weight;
    return chosen;
  },
  "least-recently-used": (usable) => lowest(usable, () => 0),
  "least-failures": (usable, { now }) => lowest(usable, ({ record }) => failureStreak(record, now)),
  latency: (usable, { now }) =>
    lowest(usable, ({ record }) => {
      if (now - (record.usedAt ?? -Infinity) >= MEASURE_AGAIN_AFTER_MS) return 0;
      return failureStreak(record, now) > 0 ? Infinity : (record.latencyMs ?? 0);
    }),
};

export function failureStreak({ streak }: ProviderKeyRecord, now: number): number {
  return now - streak.at < FORGET_AFTER_MS ? streak.count : 0;
}

/** Ties go to the key that was used longest ago. */
function lowest(keys: PoolKey[], score: (key: PoolKey) => number): PoolKey {
  return keys.reduce((best, key) =>
    (score(key) - score(best) || key.record.turn - best.record.turn) < 0 ? key : best,
  );
}
