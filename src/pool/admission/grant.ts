import { ASSUMED_PRICE } from "../../config/defaults.ts";
import { clientLimits } from "../budgets.ts";
import { beginTrial, circuitState, circuitsOf, keyCircuit } from "../circuits.ts";
import { type Core, routeId, targetId } from "../core.ts";
import { reviewPool } from "../keys/health.ts";
import { useKey } from "../keys/history.ts";
import { STRATEGIES } from "../keys/strategies.ts";
import { NANO } from "../leases.ts";
import { takeToken } from "../meters/token-bucket.ts";
import { providerState, targetState } from "../state.ts";
import type { AdmitRequest, Lease } from "../types.ts";
import type { Offer } from "./ticket.ts";

/** Takes the key, the slot and the reservation in one step, with no await, so that limits hold under concurrency. */
export function grant(core: Core, request: AdmitRequest, offer: Offer, hasOtherTarget: boolean): Lease {
  const { state, clock, random } = core;
  const { site, target, maxTokens } = offer;
  const { model } = target;
  const price = { ...ASSUMED_PRICE, ...target.usd_per_million };
  const { cloud, key_strategy } = site.settings;
  const id = targetId(site.name, model);
  const key = STRATEGIES[key_strategy](offer.keys, { all: core.ring.of(site.name), now: clock.now(), random });

  targetState(state, id).turn = ++state.turn;
  takeToken(providerState(state, site.name).bucket, site.settings, clock.now());
  const trials = [...circuitsOf(core, site, model), keyCircuit(site, key)].filter(
    (circuit) => circuitState(core, circuit) === "half_open",
  );
  for (const circuit of trials) beginTrial(core, circuit, "its cooldown is over", request.requestId);

  const output = maxTokens * request.choices;
  const usd = cloud ? (request.promptTokens * price.input + output * price.output) / 1e6 : 0;
  const leaseId = core.leases.open({
    nonce: crypto.randomUUID().slice(-12),
    request: request.requestId,
    client: request.client.id,
    limits: clientLimits(request.client),
    provider: site.name,
    model,
    cloud,
    key: key.id,
    call: useKey(core, site, key, model, request.requestId),
    turn: state.turn,
    tokens: Math.ceil(request.promptTokens + output),
    nanoUsd: Math.ceil(usd * NANO),
    trials: trials.map((circuit) => circuit.id),
  });
  reviewPool(core, site, request.requestId);
  return {
    id: leaseId,
    tier: offer.tier,
    provider: site.name,
    model,
    cloud,
    targetId: id,
    routeId: routeId(id, key.label),
    key: key.secret ? { label: key.label, secret: key.secret } : null,
    maxTokens,
    usdPerMillion: price,
    hasOtherTarget,
    traits: { supports: { ...target.supports }, quirks: [] },
  };
}
