// What is down at a provider that a free probe could bring back, and what a passed probe does about it.

import { MINUTE, SECOND } from "../../shared/time.ts";
import { beginTrial, type Circuit, circuitState, keyCircuit, targetCircuit } from "../circuits.ts";
import type { Core, Site } from "../core.ts";
import { isPresent, keyBlock } from "../keys/availability.ts";
import { reviveKey } from "../keys/history.ts";
import type { PoolKey } from "../keys/ring.ts";
import { freshMemory, isMac, listedNames } from "../macs.ts";
import { targetState } from "../state.ts";
import { missingBlock, noteFound } from "../targets.ts";
import type { ProbeResult } from "../types.ts";

const SHORTEST_INTERVAL_MS = 100;
const PASSED = "a health probe passed";

export interface Ailment {
  /** The key to ask with. */
  key: PoolKey;
  since: number;
  /** The time until its first probe, and between probes. */
  everyMs: number;
  /** Absent for a Mac's reach and memory, which every probe of it updates. */
  cure?(passed: ProbeResult): void;
}

export function probeInterval({ config }: Core): number {
  return Math.max(SHORTEST_INTERVAL_MS, config.reliability.circuit_breaker.health_probe_seconds * SECOND);
}

/** The key with which to ask about the provider as a whole. */
export function spokesKey(core: Core, site: Site): PoolKey | undefined {
  const keys = core.ring.of(site.name);
  return keys.find((key) => !keyBlock(core, site, key)) ?? keys.find((key) => isPresent(core, site, key));
}

export function ailmentsOf(core: Core, site: Site): Ailment[] {
  if (!site.settings.enabled) return [];
  const ailments = core.ring.of(site.name).flatMap((key) => ofKey(core, site, key));
  const shared = [...ofMac(core, site), ...site.models.flatMap((model) => ofTarget(core, site, model))];
  const key = shared.length > 0 && spokesKey(core, site);
  return key ? [...ailments, ...shared.map((ailment) => ({ ...ailment, key }))] : ailments;
}

type Shared = Omit<Ailment, "key">;

function ofMac(core: Core, { name }: Site): Shared[] {
  const outage = core.state.macs.get(name)?.reach.outage;
  if (outage) return [{ since: outage.since, everyMs: probeInterval(core) }];
  const { enabled, sustained_seconds } = core.config.reliability.memory_pressure;
  const memory = freshMemory(core, name);
  if (!enabled || memory?.since === undefined) return [];
  // Recovery is noticed as fast as the onset, and before the reading goes stale.
  const everyMs = Math.min(probeInterval(core), Math.max(1, sustained_seconds) * SECOND, MINUTE);
  return [{ since: memory.at, everyMs }];
}

function ofTarget(core: Core, site: Site, model: string): Shared[] {
  const lists = ({ models }: ProbeResult) => models?.some(({ id }) => listedNames(model).includes(id));
  const circuit = targetCircuit(core, site, model);
  // An agent answers while the model's server is down, but stops listing the model. Other lists prove less:
  // llama.cpp serves any name.
  const ailments = ofCircuit(core, circuit, (passed) => !isMac(site) || lists(passed) === true);
  const { missing } = targetState(core.state, circuit.id);
  if (missing && missingBlock(core, site, model)) {
    const cure = (passed: ProbeResult) => lists(passed) && noteFound(core, site, model);
    ailments.push({ since: missing.since, everyMs: probeInterval(core), cure });
  }
  return ailments;
}

function ofKey(core: Core, site: Site, key: PoolKey): Ailment[] {
  const ailments = ofCircuit(core, keyCircuit(site, key), () => true);
  const { since, until, strikes } = key.record.dead;
  if (until > core.clock.now()) {
    // A key with no credit may pass every probe and fail every call, so each relapse doubles the wait.
    const everyMs = probeInterval(core) * 2 ** Math.min(strikes - 1, 32);
    if (since + everyMs < until) ailments.push({ since, everyMs, cure: () => reviveKey(core, site, key) });
  }
  return ailments.length > 0 && isPresent(core, site, key) ? ailments.map((ailment) => ({ ...ailment, key })) : [];
}

/** A probe cannot show that generation works, so it earns a trial and no more. */
function ofCircuit(core: Core, circuit: Circuit, convinces: (passed: ProbeResult) => boolean): Shared[] {
  const { outage, forced } = circuit.breaker;
  if (!outage || forced || circuitState(core, circuit) !== "open") return [];
  const cure = (passed: ProbeResult) => convinces(passed) && beginTrial(core, circuit, PASSED);
  return [{ since: outage.since, everyMs: probeInterval(core), cure }];
}
