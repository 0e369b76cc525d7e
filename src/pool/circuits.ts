// The circuit breakers: which calls they block, and the events of their transitions.

import { SECOND } from "../shared/time.ts";
import type { Block } from "./block.ts";
import { type Core, isMac, type PoolProvider } from "./core.ts";
import { targetId } from "./ids.ts";
import type { PoolKey } from "./keys/provider-keys.ts";
import { type Breaker, type BreakerState, breakerState, openBreaker } from "./meters/breaker.ts";
import { macState, targetState } from "./state.ts";

/** A breaker, with what it guards. */
export interface Circuit {
  id: string;
  breaker: Breaker;
  about: { provider: string; model?: string; key?: string };
}

export function targetCircuit(core: Core, provider: PoolProvider, model: string): Circuit {
  const id = targetId(provider.name, model);
  return { id, breaker: targetState(core.state, id).breaker, about: { provider: provider.name, model } };
}

export function keyCircuit(provider: PoolProvider, key: PoolKey): Circuit {
  return { id: key.id, breaker: key.record.breaker, about: { provider: provider.name, key: key.label } };
}

/** The breaker that all the targets of a Mac share. */
export function macCircuit(core: Core, { name }: PoolProvider): Circuit {
  return { id: `mac ${name}`, breaker: macState(core.state, name).reach, about: { provider: name } };
}

/** A target's own circuit and, unless an admin has forced that, its Mac's. */
export function circuitsOf(core: Core, provider: PoolProvider, model: string): Circuit[] {
  const own = targetCircuit(core, provider, model);
  return isMac(provider) && !own.breaker.forced ? [macCircuit(core, provider), own] : [own];
}

export function circuitState(core: Core, { breaker }: Circuit): BreakerState {
  return breakerState(breaker, core.config.reliability.circuit_breaker, core.clock.now());
}

export function circuitBlock(core: Core, circuit: Circuit): Block | undefined {
  const state = circuitState(core, circuit);
  if (state === "closed") return undefined;
  const { outage, forced } = circuit.breaker;
  const cause = (circuit.about.model ?? circuit.about.key) === undefined ? "offline" : "server";
  const open = { outcome: "preempted_open", category: "circuit_open", cause } as const;
  if (forced || !outage) return { ...open, reason: "an admin holds its breaker open" };
  if (state === "open") return { ...open, reason: `its breaker is open (${outage.reason})`, freeAt: outage.retryAt };
  const { probe_concurrency } = core.config.reliability.circuit_breaker;
  if (outage.streaming || core.leases.held("trial", circuit.id).calls < Math.max(1, probe_concurrency))
    return undefined;
  return { ...open, reason: "its breaker is waiting for a trial request", freeAt: core.clock.now() + SECOND };
}

export function openCircuit(core: Core, circuit: Circuit, reason: string, requestId: string): void {
  openBreaker(circuit.breaker, core.config.reliability.circuit_breaker, core.clock.now(), reason);
  announceCircuit(core, circuit, "open", reason, requestId);
}

/** Time alone makes a breaker half-open, so that is announced when something first acts on it. */
export function beginTrial(core: Core, circuit: Circuit, why: string, requestId?: string): void {
  const { outage } = circuit.breaker;
  if (!outage || outage.onTrial) return;
  outage.onTrial = true;
  outage.retryAt = Math.min(outage.retryAt, core.clock.now());
  announceCircuit(core, circuit, "half_open", why, requestId);
}

export function announceCircuit(core: Core, circuit: Circuit, state: BreakerState, why: string, requestId?: string) {
  const { provider, model, key } = circuit.about;
  const part = model ?? (key && `key ${key}`);
  core.events.transition(circuit.id, {
    type: "breaker",
    message: `The breaker of ${part ? `${part} on ` : ""}${provider} is ${state.replace("_", "-")}: ${why}.`,
    requestId,
    data: { ...circuit.about, state },
  });
}
