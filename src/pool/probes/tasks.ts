// What is down at a provider that a free probe could bring back, and what a passed probe does about it.

import { MINUTE, SECOND } from "../../shared/time.ts";
import type { ProbeResult } from "../checks.ts";
import { beginTrial, type Circuit, circuitState, keyCircuit, targetCircuit } from "../circuits.ts";
import { type Core, isMac, type PoolProvider } from "../core.ts";
import { isPresent, keyBlock } from "../keys/availability.ts";
import { reviveKey } from "../keys/history.ts";
import type { PoolKey } from "../keys/provider-keys.ts";
import { freshMemory } from "../macs.ts";
import { lists } from "../model-lists.ts";
import { targetState } from "../state.ts";
import { missingBlock, noteFound } from "../targets.ts";

const SHORTEST_INTERVAL_MS = 100;
const PASSED = "a health probe passed";

export interface ProbeTask {
  /** The key to ask with. */
  key: PoolKey;
  since: number;
  /** The time until its first probe, and between probes. */
  everyMs: number;
  /** Absent for a Mac's reach and memory, which every probe of it updates. */
  recover?(passed: ProbeResult): void;
}

export function probeInterval({ config }: Core): number {
  return Math.max(SHORTEST_INTERVAL_MS, config.reliability.circuit_breaker.health_probe_seconds * SECOND);
}

/** The key with which to ask about the provider as a whole. */
export function probeKey(core: Core, provider: PoolProvider): PoolKey | undefined {
  const keys = core.keys.of(provider.name);
  return keys.find((key) => !keyBlock(core, provider, key)) ?? keys.find((key) => isPresent(core, provider, key));
}

export function probeTasks(core: Core, provider: PoolProvider): ProbeTask[] {
  if (!provider.settings.enabled) return [];
  const tasks = core.keys.of(provider.name).flatMap((key) => ofKey(core, provider, key));
  const shared = [...ofMac(core, provider), ...provider.models.flatMap((model) => ofTarget(core, provider, model))];
  const key = shared.length > 0 && probeKey(core, provider);
  return key ? [...tasks, ...shared.map((task) => ({ ...task, key }))] : tasks;
}

type Shared = Omit<ProbeTask, "key">;

function ofMac(core: Core, { name }: PoolProvider): Shared[] {
  const outage = core.state.macs.get(name)?.reach.outage;
  if (outage) return [{ since: outage.since, everyMs: probeInterval(core) }];
  const { enabled, sustained_seconds } = core.config.reliability.memory_pressure;
  const memory = freshMemory(core, name);
  if (!enabled || memory?.since === undefined) return [];
  // Recovery is noticed as fast as the pressure was, and before the reading goes stale.
  const everyMs = Math.min(probeInterval(core), Math.max(1, sustained_seconds) * SECOND, MINUTE);
  return [{ since: memory.at, everyMs }];
}

function ofTarget(core: Core, provider: PoolProvider, model: string): Shared[] {
  const circuit = targetCircuit(core, provider, model);
  // An agent answers while the model's server is down, but stops listing the model. Other lists prove less:
  // llama.cpp serves any name.
  const tasks = ofCircuit(core, circuit, (passed) => !isMac(provider) || lists(passed, model));
  const { missing } = targetState(core.state, circuit.id);
  if (missing && missingBlock(core, provider, model)) {
    const recover = (passed: ProbeResult) => lists(passed, model) && noteFound(core, provider, model);
    tasks.push({ since: missing.since, everyMs: probeInterval(core), recover });
  }
  return tasks;
}

function ofKey(core: Core, provider: PoolProvider, key: PoolKey): ProbeTask[] {
  const tasks = ofCircuit(core, keyCircuit(provider, key), () => true);
  const { since, until, strikes } = key.record.dead;
  if (until > core.clock.now()) {
    // A key with no credit may pass every probe and fail every call, so each new refusal doubles the wait.
    const everyMs = probeInterval(core) * 2 ** Math.min(strikes - 1, 32);
    if (since + everyMs < until) tasks.push({ since, everyMs, recover: () => reviveKey(core, provider, key) });
  }
  return tasks.length > 0 && isPresent(core, provider, key) ? tasks.map((task) => ({ ...task, key })) : [];
}

/** A probe cannot show that generation works, so it only makes the breaker half-open. */
function ofCircuit(core: Core, circuit: Circuit, isEnough: (passed: ProbeResult) => boolean): Shared[] {
  const { outage, forced } = circuit.breaker;
  if (!outage || forced || circuitState(core, circuit) !== "open") return [];
  const recover = (passed: ProbeResult) => isEnough(passed) && beginTrial(core, circuit, PASSED);
  return [{ since: outage.since, everyMs: probeInterval(core), recover }];
}
