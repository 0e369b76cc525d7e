// A target's successes and failures, and whether a failure is the target's or the key's.

import { MINUTE } from "../shared/time.ts";
import type { Block } from "./block.ts";
import { announceCircuit, type Circuit, keyCircuit, openCircuit, targetCircuit } from "./circuits.ts";
import { type Core, type Site, targetId } from "./core.ts";
import { coolingBlock, keyBlock } from "./keys/availability.ts";
import type { PoolKey } from "./keys/ring.ts";
import type { Claim } from "./leases.ts";
import { recentFailures, recordFailure, recordSuccess } from "./meters/breaker.ts";
import { targetState } from "./state.ts";

const REMEMBER_MISSING_MS = 5 * MINUTE;

/** A call that has ended. `key` is absent where it has since been removed or changed. */
export interface Ended {
  claim: Claim;
  site: Site;
  key: PoolKey | undefined;
  reason: string;
}

export function noteSuccess(core: Core, { claim, site, key }: Ended): void {
  const settings = core.config.reliability.circuit_breaker;
  const target = targetCircuit(core, site, claim.model);
  const state = targetState(core.state, target.id);
  state.missing = undefined;
  state.succeededTurn = Math.max(state.succeededTurn ?? 0, claim.turn);
  for (const circuit of key ? [target, keyCircuit(site, key)] : [target]) {
    if (!recordSuccess(circuit.breaker, settings, standing(core, claim, circuit))) continue;
    announceCircuit(core, circuit, "closed", "it answered", claim.request);
  }
}

/**
 * While one key has made all of a target's failures and a sibling stands ready, the key is blamed. Once two keys have
 * failed with no success between, the target is.
 */
export function noteFailure(core: Core, { claim, site, key, reason }: Ended): void {
  const settings = core.config.reliability.circuit_breaker;
  const now = core.clock.now();
  const target = targetCircuit(core, site, claim.model);
  const state = targetState(core.state, target.id);
  const fails = (circuit: Circuit) => recordFailure(circuit.breaker, settings, standing(core, claim, circuit));

  const isFirst = recentFailures(target.breaker, settings, now).length === 0;
  state.failingKey = key && (isFirst || state.failingKey === key.id) ? key.id : null;
  const keys = core.ring.of(site.name);
  const hasSibling = keys.some(
    (other) =>
      other.id !== key?.id && !keyBlock(core, site, other) && !coolingBlock(other.record.routes.get(claim.model), now),
  );
  const blameKey = hasSibling && state.failingKey !== null && !target.breaker.outage;
  // Timeouts report late and in clusters. A later call that has succeeded is better news of the target.
  const overtaken = claim.turn < (state.succeededTurn ?? 0) && !target.breaker.outage;
  const targetOpens = !overtaken && fails(target) && !blameKey;
  if (targetOpens) {
    openCircuit(core, target, reason, claim.request);
    for (const { record } of keys) record.breaker.failures = [];
  }
  if (!key) return;
  const own = keyCircuit(site, key);
  const onTrial = claim.trials.includes(own.id);
  if ((onTrial || (hasSibling && !target.breaker.outage)) && fails(own)) openCircuit(core, own, reason, claim.request);
}

export function noteMissing(core: Core, { claim, site, reason }: Ended): void {
  const { model, request } = claim;
  if (missingBlock(core, site, model)) return;
  targetState(core.state, targetId(site.name, model)).missing = { since: core.clock.now(), reason };
  announceModel(core, site, model, "missing", `is unavailable: ${reason}`, request);
}

export function noteFound(core: Core, site: Site, model: string): void {
  targetState(core.state, targetId(site.name, model)).missing = undefined;
  announceModel(core, site, model, "found", "is listed again");
}

export function missingBlock(core: Core, site: Site, model: string): Block | undefined {
  const target = core.state.targets.get(targetId(site.name, model));
  if (!target?.missing || target.breaker.forced) return undefined;
  const freeAt = target.missing.since + REMEMBER_MISSING_MS;
  if (freeAt <= core.clock.now()) return undefined;
  return { outcome: "preempted_open", category: "model_unavailable", reason: target.missing.reason, freeAt };
}

function standing(core: Core, claim: Claim, circuit: Circuit) {
  return { now: core.clock.now(), trial: claim.trials.includes(circuit.id) };
}

function announceModel(core: Core, site: Site, model: string, state: string, news: string, requestId?: string): void {
  const data = { provider: site.name, model, state };
  core.events.transition(site.name, { type: "breaker", message: `${model} on ${site.name} ${news}.`, requestId, data });
}
