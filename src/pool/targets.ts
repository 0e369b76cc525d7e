// A target's successes and failures, and whether a failure is the target's or the key's.

import { MINUTE } from "../shared/time.ts";
import type { Block } from "./block.ts";
import { announceCircuit, type Circuit, keyCircuit, openCircuit, targetCircuit } from "./circuits.ts";
import type { Claim } from "./claim.ts";
import type { Core, PoolProvider } from "./core.ts";
import { targetId } from "./ids.ts";
import { coolingBlock, keyBlock } from "./keys/availability.ts";
import type { PoolKey } from "./keys/provider-keys.ts";
import { recentFailures, recordFailure, recordSuccess } from "./meters/breaker.ts";
import { targetState } from "./state.ts";

const REMEMBER_MISSING_MS = 5 * MINUTE;

/** A call that has ended. `key` is absent where it has since been removed or changed. */
export interface EndedCall {
  claim: Claim;
  provider: PoolProvider;
  key: PoolKey | undefined;
  reason: string;
}

export function noteSuccess(core: Core, { claim, provider, key }: EndedCall): void {
  const settings = core.config.reliability.circuit_breaker;
  const target = targetCircuit(core, provider, claim.model);
  const state = targetState(core.state, target.id);
  state.missing = state.timeouts = undefined;
  core.suspects.delete(target.id);
  state.succeededTurn = Math.max(state.succeededTurn ?? 0, claim.turn);
  for (const circuit of key ? [target, keyCircuit(provider, key)] : [target]) {
    if (!recordSuccess(circuit.breaker, settings, asCall(core, claim, circuit))) continue;
    announceCircuit(core, circuit, "closed", "it answered", claim.request);
  }
}

/**
 * While one key has made all of a target's failures and another key is usable, the key is blamed. Once two keys have
 * failed with no success between, the target is.
 */
export function noteFailure(core: Core, call: EndedCall): void {
  const { claim, provider, key, reason } = call;
  const settings = core.config.reliability.circuit_breaker;
  const now = core.clock.now();
  const target = targetCircuit(core, provider, claim.model);
  const state = targetState(core.state, target.id);
  const fails = (circuit: Circuit) => recordFailure(circuit.breaker, settings, asCall(core, claim, circuit));

  const isFirst = recentFailures(target.breaker, settings, now).length === 0;
  state.failingKey = key && (isFirst || state.failingKey === key.id) ? key.id : null;
  const keys = core.keys.of(provider.name);
  const hasSibling = keys.some(
    (other) =>
      other.id !== key?.id &&
      !keyBlock(core, provider, other) &&
      !coolingBlock(other.record.routes.get(claim.model), now),
  );
  const blameKey = hasSibling && state.failingKey !== null && !target.breaker.outage;
  // Timeouts report late and in clusters. A later call that has succeeded says more about the target.
  const overtaken = claim.turn < (state.succeededTurn ?? 0) && !target.breaker.outage;
  const blameTarget = !overtaken && fails(target) && !blameKey;
  if (blameTarget) {
    if (claim.cloud) openCircuit(core, target, reason, claim.request);
    else suspect(core, call);
    for (const { record } of keys) record.breaker.failures = [];
  }
  if (!key) return;
  const own = keyCircuit(provider, key);
  const onTrial = claim.trials.includes(own.id);
  if ((onTrial || (hasSibling && !blameTarget && !target.breaker.outage)) && fails(own))
    openCircuit(core, own, reason, claim.request);
}

/** Has the target checked, unless it is out of service already. */
export function suspect(core: Core, { claim, provider, key, reason }: EndedCall): void {
  const id = targetId(provider.name, claim.model);
  if (core.suspects.has(id) || missingBlock(core, provider, claim.model)) return;
  core.suspects.set(id, { provider, claim, keySecret: key?.secret ?? null, reason, turn: core.state.turn + 1 });
}

export function markMissing(core: Core, provider: PoolProvider, { model, request }: Claim, reason: string): void {
  targetState(core.state, targetId(provider.name, model)).missing = { since: core.clock.now(), reason };
  announceModel(core, provider, model, "missing", `is unavailable: ${reason}`, request);
}

export function noteFound(core: Core, provider: PoolProvider, model: string): void {
  targetState(core.state, targetId(provider.name, model)).missing = undefined;
  announceModel(core, provider, model, "found", "is listed again");
}

export function missingBlock(core: Core, provider: PoolProvider, model: string): Block | undefined {
  const target = core.state.targets.get(targetId(provider.name, model));
  if (!target?.missing || target.breaker.forced) return undefined;
  const freeAt = target.missing.since + REMEMBER_MISSING_MS;
  if (freeAt <= core.clock.now()) return undefined;
  return { outcome: "preempted_open", category: "model_unavailable", reason: target.missing.reason, freeAt };
}

function asCall(core: Core, claim: Claim, circuit: Circuit) {
  return { now: core.clock.now(), trial: claim.trials.includes(circuit.id) };
}

function announceModel(
  core: Core,
  provider: PoolProvider,
  model: string,
  state: string,
  news: string,
  requestId?: string,
): void {
  const data = { provider: provider.name, model, state };
  core.events.transition(provider.name, {
    type: "breaker",
    message: `${model} on ${provider.name} ${news}.`,
    requestId,
    data,
  });
}
