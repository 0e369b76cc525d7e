// What the gateway knows of each Mac: whether it answers, and its memory.
import { MINUTE, SECOND } from "../shared/time.ts";
import type { ProbeResult } from "./checks.ts";
import type { Claim } from "./claim.ts";
import type { Core, PoolProvider } from "./core.ts";
import { closeBreaker, openBreaker } from "./meters/breaker.ts";
import { type MacState, macState } from "./state.ts";
import type { MemorySignal } from "./types.ts";

/** Probes refresh a reading well within this while anyone is asking. An older one is "unknown", never pressure. */
const MEMORY_STALE_AFTER_MS = 2 * MINUTE;
/** About how long a call takes to decide that its Mac is gone. */
const GONE_AFTER_MS = 4 * SECOND;

/** Opens the one breaker that all the Mac's targets share, or keeps it open for another cooldown. */
export function markOffline(core: Core, provider: PoolProvider, reason: string, requestId?: string): void {
  const { reach } = macState(core.state, provider.name);
  const wasOffline = reach.outage !== undefined;
  openBreaker(reach, core.config.reliability.circuit_breaker, core.clock.now(), reason);
  if (wasOffline) return;
  core.events.transition(provider.name, {
    type: "mac",
    message: `${provider.name} is offline: ${reason}.`,
    requestId,
    alert: "mac_offline",
    data: { provider: provider.name, state: "offline" },
  });
}

export function markOnline(core: Core, provider: PoolProvider, requestId?: string): void {
  const mac = macState(core.state, provider.name);
  mac.seenAt = core.clock.now();
  mac.wasLate = undefined;
  if (!mac.reach.outage) return;
  closeBreaker(mac.reach);
  const data = { provider: provider.name, state: "online" };
  core.events.transition(provider.name, { type: "mac", message: `${provider.name} is back online.`, requestId, data });
}

/** A call could not reach its Mac. That counts unless the Mac answered another while this one was finding out. */
export function noteUnreachable(core: Core, provider: PoolProvider, claim: Claim, reason: string): void {
  const { seenAt = -Infinity } = macState(core.state, provider.name);
  const hasAnswered = seenAt > Math.max(claim.at ?? 0, core.clock.now() - GONE_AFTER_MS);
  if (!hasAnswered) markOffline(core, provider, reason, claim.request);
}

export function noteProbe(core: Core, provider: PoolProvider, result: ProbeResult, startedAt: number): void {
  const mac = macState(core.state, provider.name);
  // A call in flight notices by itself if the Mac is gone, so one late probe is then ignored.
  const isExcused = result.late && !mac.wasLate && core.leases.held("provider", provider.name).calls > 0;
  mac.wasLate = result.late;
  mac.probedAt = core.clock.now();
  mac.probeCategory = result.category;
  if (result.status === "down" && (result.result ?? "unreachable") === "unreachable") {
    const hasAnswered = mac.seenAt !== undefined && mac.seenAt > startedAt;
    if (!hasAnswered && !isExcused) markOffline(core, provider, result.reason ?? "it does not answer");
    return;
  }
  markOnline(core, provider);
  if (result.status === "ok") noteMemory(core, provider, result.memory);
}

export function noteMemory(
  core: Core,
  provider: PoolProvider,
  signal: MemorySignal | undefined,
  requestId?: string,
): void {
  const mac = macState(core.state, provider.name);
  const before = mac.memory;
  const now = core.clock.now();
  // A big model can keep a Mac at "warning" all day without harm.
  const counts = signal?.level === "critical" || (signal?.level === "warning" && signal.swapGrowing);
  const since = counts ? (freshMemory(core, provider.name)?.since ?? now) : undefined;
  mac.memory = signal && { level: signal.level, at: now, since, sustained: false };
  if (mac.memory) mac.memory.sustained = isSustained(core, provider.name);
  const [was, is] = [before, mac.memory].map(inWords);
  if (was !== is) announceMemory(core, provider, mac, requestId);
}

export function freshMemory(core: Core, provider: string): MacState["memory"] {
  const memory = core.state.macs.get(provider)?.memory;
  return memory && core.clock.now() - memory.at < MEMORY_STALE_AFTER_MS ? memory : undefined;
}

export function isSustained(core: Core, provider: string): boolean {
  const { enabled, sustained_seconds } = core.config.reliability.memory_pressure;
  const since = freshMemory(core, provider)?.since;
  return enabled && since !== undefined && core.clock.now() - since >= sustained_seconds * SECOND;
}

function inWords(memory: MacState["memory"]): string {
  return memory?.sustained ? `${memory.level} and sustained` : (memory?.level ?? "normal");
}

function announceMemory(core: Core, provider: PoolProvider, { memory }: MacState, requestId?: string): void {
  core.events.transition(provider.name, {
    type: "memory_pressure",
    message: `Memory pressure on ${provider.name} is ${memory ? inWords(memory) : "unknown"}.`,
    requestId,
    data: { provider: provider.name, level: memory?.level ?? "unknown", sustained: memory?.sustained ?? false },
  });
}
