import type { PoolHealth } from "../../shared/pool-status.ts";
import type { Core, PoolProvider } from "../core.ts";
import { providerState } from "../state.ts";
import { coolingBlock, isEnabled, keyBlock } from "./availability.ts";

/** By the share of enabled keys that can serve. A key that is cooling for only some models counts in part. */
export function poolHealth(core: Core, provider: PoolProvider): PoolHealth {
  const now = core.clock.now();
  let [enabled, serving] = [0, 0];
  for (const key of core.keys.of(provider.name)) {
    if (!isEnabled(key)) continue;
    enabled++;
    if (keyBlock(core, provider, key)) continue;
    const cooling = provider.models.filter((model) => coolingBlock(key.record.routes.get(model), now)).length;
    serving += 1 - cooling / (provider.models.length || 1);
  }
  if (serving === 0) return "exhausted";
  if (serving === enabled) return "healthy";
  return serving > enabled / 2 ? "degraded" : "critical";
}

/** Emits an event if the health has changed. */
export function announcePoolHealth(core: Core, provider: PoolProvider, requestId?: string): void {
  const state = providerState(core.state, provider.name);
  const before = state.health;
  const health = poolHealth(core, provider);
  state.health = health;
  if (before === undefined || before === health) return;
  core.events.transition(provider.name, {
    type: "pool",
    message: `The key pool of ${provider.name} is ${health}; it was ${before}.`,
    requestId,
    alert: health === "exhausted" ? "pool_exhausted" : undefined,
    data: { provider: provider.name, health },
  });
}
