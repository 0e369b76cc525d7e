import { clientLimits } from "../budgets.ts";
import { beginTrial, circuitState, circuitsOf, keyCircuit } from "../circuits.ts";
import { NANO } from "../claim.ts";
import type { Core } from "../core.ts";
import { targetId, targetKeyId } from "../ids.ts";
import { announcePoolHealth } from "../keys/health.ts";
import { useKey } from "../keys/history.ts";
import { STRATEGIES } from "../keys/strategies.ts";
import { takeToken } from "../meters/token-bucket.ts";
import { assumedPriceWarning, priceOf } from "../prices.ts";
import { providerState, targetState } from "../state.ts";
import type { AdmitRequest, Lease } from "../types.ts";
import type { Offer } from "./pending.ts";

/** Takes the key, the slot and the reservation in one step, with no await, so that limits hold under concurrency. */
export function grant(core: Core, request: AdmitRequest, offer: Offer, hasOtherTarget: boolean): Lease {
  const { state, clock, random } = core;
  const { known, limit, quote } = offer;
  const { provider, cloud, traits } = known;
  const { model } = known.target;
  const id = targetId(provider.name, model);
  const pick = STRATEGIES[provider.settings.key_strategy];
  const key = pick(offer.keys, { all: core.keys.of(provider.name), now: clock.now(), random });

  targetState(state, id).turn = ++state.turn;
  takeToken(providerState(state, provider.name).bucket, provider.settings, clock.now());
  const trials = [...circuitsOf(core, provider, model), keyCircuit(provider, key)].filter(
    (circuit) => circuitState(core, circuit) === "half_open",
  );
  for (const circuit of trials) beginTrial(core, circuit, "its cooldown is over", request.requestId);
  if (cloud) warnOfAssumedPrice(core, offer, request.requestId);

  const leaseId = core.leases.open({
    nonce: crypto.randomUUID().slice(-12),
    request: request.requestId,
    session: request.session,
    client: request.client.id,
    keyHash: request.client.keyHash,
    limits: clientLimits(request.client),
    provider: provider.name,
    model,
    cloud,
    embeddings: request.maxTokens === 0 || undefined,
    key: key.id,
    call: useKey(core, provider, key, model, request.requestId),
    turn: state.turn,
    at: clock.now(),
    promptTokens: request.promptTokens,
    tokens: Math.ceil(request.promptTokens + limit.maxTokens * request.choices),
    nanoUsd: Math.floor((quote.promptUsd + limit.maxTokens * quote.outputUsd) * NANO),
    rates: quote.rates,
    trials: trials.map((circuit) => circuit.id),
  });
  announcePoolHealth(core, provider, request.requestId);
  return {
    id: leaseId,
    tier: offer.tier,
    provider: provider.name,
    model,
    cloud,
    targetId: id,
    routeId: targetKeyId(id, key.label),
    key: key.secret ? { label: key.label, secret: key.secret } : null,
    ...limit,
    usdPerMillion: quote.usdPerMillion,
    traits,
    trial: trials.length > 0 || undefined,
    hasOtherTarget,
  };
}

function warnOfAssumedPrice(core: Core, { known }: Offer, requestId: string): void {
  const price = priceOf(core, known);
  if (price.source !== "assumed") return;
  const { provider, model } = known.target;
  const message = assumedPriceWarning(known.target, price);
  const data = { provider, model, price: "assumed" };
  core.events.reminder(targetId(provider, model), { type: "warning", message, requestId, data });
}
