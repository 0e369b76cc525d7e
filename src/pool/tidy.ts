// Keeps the stored row small: clients and the models that they name come and go without bound.
import { DAY } from "../shared/time.ts";
import { type Core, targetId } from "./core.ts";

/** Of models that no tier has, per key, and of their targets in all. */
const STRAY_MODELS_KEPT = 32;
/** Longer than a yearly quota, so that a key which is put back still has its history. */
const RETIRED_KEY_KEPT_MS = 400 * DAY;

export function tidy(core: Core): void {
  const { state, sites, ring } = core;
  const now = core.clock.now();
  drop(state.quiet, (_, until) => until <= now);
  drop(state.providers, (name) => !sites.has(name));
  drop(state.macs, (name) => sites.get(name)?.settings.type !== "agent");
  drop(state.clients, (_, client) => now - client.seenAt >= DAY && client.tokens.endsAt <= now);

  const all = [...sites.values()];
  const inUse = new Set(all.flatMap(({ name }) => ring.of(name).map(({ id }) => id)));
  drop(state.keys, (id, { usedAt }) => !inUse.has(id) && usedAt !== undefined && now - usedAt >= RETIRED_KEY_KEPT_MS);
  dropStrays(state.targets, new Set(all.flatMap(({ name, models }) => models.map((model) => targetId(name, model)))));
  const models = new Set(all.flatMap((site) => site.models));
  for (const { routes } of state.keys.values()) dropStrays(routes, models);
}

function drop<T>(map: Map<string, T>, isSpent: (name: string, value: T) => boolean): void {
  for (const [name, value] of map) if (isSpent(name, value)) map.delete(name);
}

function dropStrays(map: Map<string, unknown>, configured: Set<string>): void {
  const strays = [...map.keys()].filter((name) => !configured.has(name));
  for (const name of strays.slice(0, -STRAY_MODELS_KEPT)) map.delete(name);
}
