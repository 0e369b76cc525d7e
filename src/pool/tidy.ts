// Keeps the stored row small: clients and the models that they name come and go without bound.
import { DAY } from "../shared/time.ts";
import type { Core } from "./core.ts";
import { targetId } from "./ids.ts";
import type { Bill } from "./state.ts";

/** How many models that are in no tier are remembered, for each key and among the targets. */
const STRAY_MODELS_KEPT = 32;
/** Longer than a yearly quota, so that a key which is put back still has its history. */
const RETIRED_KEY_KEPT_MS = 400 * DAY;

export function tidy(core: Core): void {
  const { state, providers, keys } = core;
  const now = core.clock.now();
  drop(state.quiet, (_, until) => until <= now);
  drop(state.bills ?? new Map<string, Bill>(), (_, { claim }) => now - (claim.at ?? now) >= DAY);
  drop(core.cloudLists.value, (name) => !providers.has(name));
  drop(state.providers, (name) => !providers.has(name));
  drop(state.macs, (name) => providers.get(name)?.settings.type !== "agent");
  drop(state.clients, (_, client) => now - client.seenAt >= DAY && client.tokens.endsAt <= now);

  const all = [...providers.values()];
  const inUse = new Set(all.flatMap(({ name }) => keys.of(name).map(({ id }) => id)));
  drop(state.keys, (id, { usedAt }) => !inUse.has(id) && usedAt !== undefined && now - usedAt >= RETIRED_KEY_KEPT_MS);
  dropStrays(state.targets, new Set(all.flatMap(({ name, models }) => models.map((model) => targetId(name, model)))));
  const models = new Set(all.flatMap((provider) => provider.models));
  for (const { routes } of state.keys.values()) dropStrays(routes, models);
}

function drop<T>(map: Map<string, T>, isSpent: (name: string, value: T) => boolean): void {
  for (const [name, value] of map) if (isSpent(name, value)) map.delete(name);
}

function dropStrays(map: Map<string, unknown>, configured: Set<string>): void {
  const strays = [...map.keys()].filter((name) => !configured.has(name));
  for (const name of strays.slice(0, -STRAY_MODELS_KEPT)) map.delete(name);
}
