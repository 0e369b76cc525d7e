// Builds the pool's status.
import type { Target } from "../config/types.ts";
import type {
  BreakerStatus,
  KeyStatus,
  MacStatus,
  ModelStatus,
  PoolStatus,
  TargetStatus,
  TierStatus,
} from "../shared/pool-status.ts";
import { longer } from "./block.ts";
import { type Budget, cloudBudget, hourlyBudget } from "./budgets.ts";
import { type Circuit, circuitState, circuitsOf, keyCircuit } from "./circuits.ts";
import { isoTime } from "./clock.ts";
import { type Core, isMac, isOpenRouter, type PoolProvider } from "./core.ts";
import { targetId } from "./ids.ts";
import { coolingBlock, type KeyBlock, keyBlock, reportedRemaining, WINDOWS } from "./keys/availability.ts";
import { poolHealth } from "./keys/health.ts";
import type { PoolKey } from "./keys/provider-keys.ts";
import { freshMemory, isSustained } from "./macs.ts";
import { recentFailures } from "./meters/breaker.ts";
import { current } from "./meters/period.ts";
import { windowTotal } from "./meters/window.ts";
import { type KnownTarget, knownTarget, listOf, sinceListAsked } from "./model-lists.ts";
import { priceOf } from "./prices.ts";
import { macState } from "./state.ts";
import { missingBlock } from "./targets.ts";
import type { TierDescriptions } from "./types.ts";

export function poolStatus(core: Core, waiting: (provider?: PoolProvider) => number): PoolStatus {
  const { config, clock, state } = core;
  const providers = [...core.providers.values()];
  const cloud = cloudBudget(core);
  const amounts = ({ spent, reserved, limit }: Budget) => ({ spent, reserved, limit: finite(limit) });
  return {
    tiers: Object.entries(config.tiers).map(([name, targets]) => tierStatus(core, name, targets)),
    providers: providers.map((provider) => ({
      name: provider.name,
      type: provider.settings.type,
      enabled: provider.settings.enabled,
      cloud: provider.settings.cloud,
      health: poolHealth(core, provider),
      in_flight: core.leases.held("provider", provider.name).calls,
      max_concurrency: provider.settings.max_concurrency || null,
      waiting: waiting(provider),
      keys: core.keys.of(provider.name).flatMap((key) => keyStatus(core, provider, key)),
    })),
    queue: { waiting: waiting(), max_size: config.reliability.queue.max_size },
    budgets: {
      policy: config.reliability.token_budget.policy,
      per_hour: amounts(hourlyBudget(core)),
      cloud_usd_per_day: { ...amounts(cloud), resets_at: new Date(clock.toWall(cloud.resetsAt())).toISOString() },
    },
    macs: providers.filter(isMac).map((provider) => macStatus(core, provider)),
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

export function describeTiers(core: Core): TierDescriptions {
  const describe = ({ target: { provider, model }, cloud, traits }: KnownTarget) => ({
    provider,
    model,
    cloud,
    traits,
  });
  const isEnabled = ({ provider }: KnownTarget) => provider.settings.enabled;
  const tiers = Object.entries(core.config.tiers);
  return Object.fromEntries(
    tiers.map(([name, targets]) => [name, known(core, targets).filter(isEnabled).map(describe)]),
  );
}

function known(core: Core, targets: Target[]): KnownTarget[] {
  return targets.flatMap((target) => {
    const provider = core.providers.get(target.provider);
    return provider ? knownTarget(core, provider, target) : [];
  });
}

function modelStatus({ traits, listed }: KnownTarget): ModelStatus {
  return {
    context_tokens: traits.contextTokens ?? null,
    supports: traits.supports,
    speed: traits.speed ?? null,
    loaded: listed?.loaded ?? null,
    loads: listed?.loads ?? null,
  };
}

function tierStatus(core: Core, name: string, configured: Target[]): TierStatus {
  const targets = known(core, configured).map((target) => targetStatus(core, target));
  const healthy = targets.filter(({ health }) => health === "healthy").length;
  return { name, health: healthy === targets.length ? "healthy" : healthy > 0 ? "degraded" : "down", targets };
}

function targetStatus(core: Core, target: KnownTarget): TargetStatus {
  const { provider, cloud } = target;
  const { model } = target.target;
  const price = cloud ? priceOf(core, target) : null;
  const isUnasked =
    price?.source === "assumed" && isOpenRouter(provider) && sinceListAsked(core, provider) === Infinity;
  // The Mac's circuit if that is open, else the target's own, which comes last.
  const circuit = circuitsOf(core, provider, model).reduce((a, b) => (circuitState(core, a) === "closed" ? b : a));
  const breaker = breakerStatus(core, circuit);
  const now = core.clock.now();
  const keyBlocks = core.keys
    .of(provider.name)
    .map((key) => keyBlock(core, provider, key) ?? coolingBlock(key.record.routes.get(model), now));
  const lack = missingBlock(core, provider, model) ?? (keyBlocks.every(Boolean) ? keyBlocks[0] : undefined);
  const health = (): Pick<TargetStatus, "health" | "reason"> => {
    if (!provider.settings.enabled) return { health: "disabled", reason: "its provider is disabled" };
    if (breaker.state === "closed") return { health: lack ? "unavailable" : "healthy", reason: lack?.reason ?? null };
    return { health: "degraded", reason: circuit.breaker.outage?.reason ?? "an admin holds its breaker open" };
  };
  return {
    provider: provider.name,
    model,
    cloud,
    ...health(),
    breaker,
    ...modelStatus(target),
    price: isUnasked ? null : price,
    in_flight: core.leases.held("target", targetId(provider.name, model)).calls,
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

function keyStatus(core: Core, provider: PoolProvider, key: PoolKey): KeyStatus | [] {
  if (key.source === "none") return [];
  const { clock } = core;
  const { record, settings } = key;
  const now = clock.now();
  const cooling = [...record.routes].flatMap(([model, keyModel]) => {
    const block = coolingBlock(keyModel, now);
    return block ? { model, block, until: isoTime(clock, block.freeAt) ?? "" } : [];
  });
  const block =
    keyBlock(core, provider, key) ?? cooling.map((each) => each.block).reduce<KeyBlock | undefined>(longer, undefined);
  const quota = current(record.quota, settings.quota_period, clock);
  const remaining = [...record.routes.values()].map((keyModel) => reportedRemaining(keyModel, now) ?? Infinity);
  return {
    label: key.label,
    source: key.source,
    state: block?.state ?? "active",
    reason: block?.reason ?? null,
    available_at: isoTime(clock, block?.freeAt),
    expires_at: settings.expires_at ?? null,
    breaker: breakerStatus(core, keyCircuit(provider, key)),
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

function macStatus(core: Core, provider: PoolProvider): MacStatus {
  const { name } = provider;
  const { reach, seenAt } = macState(core.state, name);
  const list = listOf(core, provider);
  const statusOf = (id: string) => ({ id, ...modelStatus(knownTarget(core, provider, { provider: name, model: id })) });
  return {
    provider: name,
    state: reach.outage ? "offline" : seenAt === undefined ? "unknown" : "online",
    reason: reach.outage?.reason ?? null,
    last_seen_at: isoTime(core.clock, seenAt),
    memory: { level: freshMemory(core, name)?.level ?? "unknown", sustained: isSustained(core, name) },
    models: [...(list?.models.keys() ?? [])].map(statusOf),
    queue: (!reach.outage && list?.queue) || null,
    in_flight: core.leases.held("provider", name).calls,
  };
}
