import type { Core, Site } from "../core.ts";
import { providerState } from "../state.ts";
import type { PoolHealth } from "../status.ts";
import { coolingBlock, isEnabled, keyBlock } from "./availability.ts";

/** By the share of enabled keys that can serve. A key that is cooling for only some models counts in part. */
export function poolHealth(core: Core, site: Site): PoolHealth {
  const now = core.clock.now();
  let [enabled, serving] = [0, 0];
  for (const key of core.ring.of(site.name)) {
    if (!isEnabled(key)) continue;
    enabled++;
    if (keyBlock(core, site, key)) continue;
    const cooling = site.models.filter((model) => coolingBlock(key.record.routes.get(model), now)).length;
    serving += 1 - cooling / (site.models.length || 1);
  }
  if (serving === 0) return "exhausted";
  if (serving === enabled) return "healthy";
  return serving > enabled / 2 ? "degraded" : "critical";
}

/** Announces a change since the last look. */
export function reviewPool(core: Core, site: Site, requestId?: string): void {
  const state = providerState(core.state, site.name);
  const before = state.health;
  const health = poolHealth(core, site);
  state.health = health;
  if (before === undefined || before === health) return;
  core.events.transition(site.name, {
    type: "pool",
    message: `The key pool of ${site.name} is ${health}; it was ${before}.`,
    requestId,
    alert: health === "exhausted" ? "pool_exhausted" : undefined,
    data: { provider: site.name, health },
  });
}
