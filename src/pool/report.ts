// Builds the pool's status.
import type { Target } from "../config/types.ts";
import { longer } from "./block.ts";
import { type Budget, cloudBudget, hourlyBudget } from "./budgets.ts";
import { type Circuit, circuitState, circuitsOf, keyCircuit } from "./circuits.ts";
import { isoTime } from "./clock.ts";
import { type Core, type Site, targetId } from "./core.ts";
import { coolingBlock, type KeyBlock, keyBlock, reportedRemaining, WINDOWS } from "./keys/availability.ts";
import { poolHealth } from "./keys/health.ts";
import type { PoolKey } from "./keys/ring.ts";
import { contextOf, freshMemory, isMac, isSustained } from "./macs.ts";
import { recentFailures } from "./meters/breaker.ts";
import { current } from "./meters/period.ts";
import { windowTotal } from "./meters/window.ts";
import { macState } from "./state.ts";
import type { BreakerStatus, KeyStatus, MacStatus, PoolStatus, TargetStatus, TierStatus } from "./status.ts";
import { missingBlock } from "./targets.ts";

export function report(core: Core, waiting: (site?: Site) => number): PoolStatus {
  const { config, clock, state } = core;
  const sites = [...core.sites.values()];
  const cloud = cloudBudget(core);
  const amounts = ({ spent, reserved, limit }: Budget) => ({ spent, reserved, limit: finite(limit) });
  return {
    tiers: Object.entries(config.tiers).map(([name, targets]) => tierStatus(core, name, targets)),
    providers: sites.map((site) => ({
      name: site.name,
      type: site.settings.type,
      enabled: site.settings.enabled,
      cloud: site.settings.cloud,
      health: poolHealth(core, site),
      in_flight: core.leases.held("provider", site.name).calls,
      max_concurrency: site.settings.max_concurrency || null,
      waiting: waiting(site),
      keys: core.ring.of(site.name).flatMap((key) => keyStatus(core, site, key)),
    })),
    queue: { waiting: waiting(), max_size: config.reliability.queue.max_size },
    budgets: {
      policy: config.reliability.token_budget.policy,
      per_hour: amounts(hourlyBudget(core)),
      cloud_usd_per_day: { ...amounts(cloud), resets_at: new Date(clock.toWall(cloud.resetsAt())).toISOString() },
    },
    macs: sites.filter(isMac).map((site) => macStatus(core, site)),
    clients: [...state.clients].map(([id, client]) => ({
      id,
      name: client.name,
      requests_today: current(client.requests, "daily", clock).used,
      tokens_today: current(client.tokens, "daily", clock).used,
      cloud_usd_today: current(client.cloudUsd, "daily", clock).used,
    })),
  };
}

const finite = (value: number) => (Number.isFinite(value) ? value : null);

function tierStatus(core: Core, name: string, configured: Target[]): TierStatus {
  const targets = configured.flatMap((target) => {
    const site = core.sites.get(target.provider);
    return site ? targetStatus(core, site, target) : [];
  });
  const healthy = targets.filter(({ health }) => health === "healthy").length;
  return { name, health: healthy === targets.length ? "healthy" : healthy > 0 ? "degraded" : "down", targets };
}

function targetStatus(core: Core, site: Site, target: Target): TargetStatus {
  const { model } = target;
  // The Mac's circuit if that is open, else the target's own, which comes last.
  const circuit = circuitsOf(core, site, model).reduce((a, b) => (circuitState(core, a) === "closed" ? b : a));
  const breaker = breakerStatus(core, circuit);
  const now = core.clock.now();
  const keyBlocks = core.ring
    .of(site.name)
    .map((key) => keyBlock(core, site, key) ?? coolingBlock(key.record.routes.get(model), now));
  const lack = missingBlock(core, site, model) ?? (keyBlocks.every(Boolean) ? keyBlocks[0] : undefined);
  const health = (): Pick<TargetStatus, "health" | "reason"> => {
    if (!site.settings.enabled) return { health: "disabled", reason: "its provider is disabled" };
    if (breaker.state === "closed") return { health: lack ? "unavailable" : "healthy", reason: lack?.reason ?? null };
    return { health: "degraded", reason: circuit.breaker.outage?.reason ?? "an admin holds its breaker open" };
  };
  return {
    provider: site.name,
    model,
    cloud: site.settings.cloud,
    ...health(),
    breaker,
    context_tokens: finite(contextOf(core, target)),
    in_flight: core.leases.held("target", targetId(site.name, model)).calls,
  };
}

function breakerStatus(core: Core, circuit: Circuit): BreakerStatus {
  const { breaker } = circuit;
  const state = circuitState(core, circuit);
  return {
    state,
    forced: breaker.forced !== undefined,
    failures: recentFailures(breaker, core.config.reliability.circuit_breaker, core.clock.now()).length,
    retry_at: state === "open" ? isoTime(core.clock, breaker.outage?.retryAt) : null,
  };
}

function keyStatus(core: Core, site: Site, key: PoolKey): KeyStatus | [] {
  if (key.source === "none") return [];
  const { clock } = core;
  const { record, settings } = key;
  const now = clock.now();
  const cooling = [...record.routes].flatMap(([model, route]) => {
    const block = coolingBlock(route, now);
    return block ? { model, block, until: isoTime(clock, block.freeAt) ?? "" } : [];
  });
  const block =
    keyBlock(core, site, key) ?? cooling.map((each) => each.block).reduce<KeyBlock | undefined>(longer, undefined);
  const quota = current(record.quota, settings.quota_period, clock);
  const remaining = [...record.routes.values()].map((route) => reportedRemaining(route, now) ?? Infinity);
  return {
    label: key.label,
    source: key.source,
    state: block?.state ?? "active",
    reason: block?.reason ?? null,
    available_at: isoTime(clock, block?.freeAt),
    expires_at: settings.expires_at ?? null,
    breaker: breakerStatus(core, keyCircuit(site, key)),
    cooling: cooling.map(({ model, until }) => ({ model, until })),
    in_flight: core.leases.held("key", key.id).calls,
    ...record.totals,
    latency_ms: record.latencyMs === undefined ? null : Math.round(record.latencyMs),
    last_used_at: isoTime(clock, record.usedAt),
    quota: {
      used: quota.used,
      limit: settings.quota_limit || null,
      period: settings.quota_period,
      resets_at: isoTime(clock, quota.endsAt),
    },
    windows: WINDOWS.flatMap(({ name, spanMs }) => {
      const limit = settings.usage_window_limits[name];
      return limit ? { name, used: windowTotal(record.windows[name], spanMs, now), limit } : [];
    }),
    reported_remaining: finite(Math.min(...remaining)),
  };
}

function macStatus(core: Core, { name }: Site): MacStatus {
  const { reach, seenAt, models } = macState(core.state, name);
  return {
    provider: name,
    state: reach.outage ? "offline" : seenAt === undefined ? "unknown" : "online",
    reason: reach.outage?.reason ?? null,
    last_seen_at: isoTime(core.clock, seenAt),
    memory: { level: freshMemory(core, name)?.level ?? "unknown", sustained: isSustained(core, name) },
    models: [...models].map(([id, context_tokens]) => ({ id, context_tokens })),
    in_flight: core.leases.held("provider", name).calls,
  };
}
