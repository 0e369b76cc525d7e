// What the gateway knows of each Mac: whether it answers, its models' context lengths, and its memory.
import type { Target } from "../config/types.ts";
import { MINUTE, SECOND } from "../shared/time.ts";
import type { Core, Site } from "./core.ts";
import { closeBreaker, openBreaker } from "./meters/breaker.ts";
import { type MacState, macState } from "./state.ts";
import type { MemorySignal, ProbeResult } from "./types.ts";

/** Probes refresh a reading well within this while anyone is asking. An older one is "unknown", never pressure. */
const MEMORY_STALE_AFTER_MS = 2 * MINUTE;
const MODELS_KEPT = 200;

export const isMac = (site: Site): boolean => site.settings.type === "agent";

/** Opens the one breaker that all the Mac's targets share, or keeps it open for another cooldown. */
export function markOffline(core: Core, site: Site, reason: string, requestId?: string): void {
  const { reach } = macState(core.state, site.name);
  const wasOffline = reach.outage !== undefined;
  openBreaker(reach, core.config.reliability.circuit_breaker, core.clock.now(), reason);
  if (wasOffline) return;
  core.events.transition(site.name, {
    type: "mac",
    message: `${site.name} is offline: ${reason}.`,
    requestId,
    alert: "mac_offline",
    data: { provider: site.name, state: "offline" },
  });
}

export function markOnline(core: Core, site: Site, requestId?: string): void {
  const mac = macState(core.state, site.name);
  mac.seenAt = core.clock.now();
  if (!mac.reach.outage) return;
  closeBreaker(mac.reach);
  const data = { provider: site.name, state: "online" };
  core.events.transition(site.name, { type: "mac", message: `${site.name} is back online.`, requestId, data });
}

export function noteProbe(core: Core, site: Site, result: ProbeResult, startedAt: number): void {
  const mac = macState(core.state, site.name);
  mac.probedAt = core.clock.now();
  mac.probeCategory = result.category;
  if (result.status === "down" && (result.result ?? "unreachable") === "unreachable") {
    const answeredSince = mac.seenAt !== undefined && mac.seenAt > startedAt;
    if (!answeredSince) markOffline(core, site, result.reason ?? "it does not answer");
    return;
  }
  markOnline(core, site);
  if (result.status !== "ok") return;
  noteMemory(core, site, result.memory);
  // Ollama tells a context length only while the model is loaded, so the last one told stands.
  const lengths = result.models
    ?.slice(0, MODELS_KEPT)
    .map(({ id, contextTokens }) => [id, contextTokens || mac.models.get(id) || null] as const);
  if (lengths) mac.models = new Map(lengths);
}

/** Ollama lists an untagged model with `:latest`. */
export const listedNames = (model: string): string[] => [model, `${model}:latest`];

export function contextOf(core: Core, target: Pick<Target, "provider" | "model" | "context_tokens">): number {
  if (target.context_tokens !== undefined) return target.context_tokens;
  const models = core.state.macs.get(target.provider)?.models;
  for (const name of listedNames(target.model)) {
    const reported = models?.get(name);
    if (reported) return reported;
  }
  return Infinity;
}

export function noteMemory(core: Core, site: Site, signal: MemorySignal | undefined, requestId?: string): void {
  const mac = macState(core.state, site.name);
  const before = mac.memory;
  const now = core.clock.now();
  // A big model can keep a Mac at "warning" all day without harm.
  const counts = signal?.level === "critical" || (signal?.level === "warning" && signal.swapGrowing);
  const since = counts ? (freshMemory(core, site.name)?.since ?? now) : undefined;
  mac.memory = signal && { level: signal.level, at: now, since, sustained: false };
  if (mac.memory) mac.memory.sustained = isSustained(core, site.name);
  const [was, is] = [before, mac.memory].map(inWords);
  if (was !== is) announceMemory(core, site, mac, requestId);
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

function announceMemory(core: Core, site: Site, { memory }: MacState, requestId?: string): void {
  core.events.transition(site.name, {
    type: "memory_pressure",
    message: `Memory pressure on ${site.name} is ${memory ? inWords(memory) : "unknown"}.`,
    requestId,
    data: { provider: site.name, level: memory?.level ?? "unknown", sustained: memory?.sustained ?? false },
  });
}
