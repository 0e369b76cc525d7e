// Whether one target can take a request now. Nothing here uses anything up: a request may be checked many times.
import { SECOND } from "../../shared/time.ts";
import { checkFit } from "../access.ts";
import { type Block, DISABLED, longer, rateLimited, UNLISTED } from "../block.ts";
import { affordable, type Budget } from "../budgets.ts";
import { circuitBlock, circuitsOf } from "../circuits.ts";
import { type Core, isMac, type PoolProvider } from "../core.ts";
import { targetId, targetKeyId } from "../ids.ts";
import { callBlock, isEnabled } from "../keys/availability.ts";
import type { PoolKey } from "../keys/provider-keys.ts";
import { isSustained } from "../macs.ts";
import { tokenFreeAt } from "../meters/token-bucket.ts";
import { type KnownTarget, listOf } from "../model-lists.ts";
import { FREE, quote } from "../prices.ts";
import { providerState } from "../state.ts";
import { missingBlock } from "../targets.ts";
import type { Offer, PendingRequest, Skip } from "./pending.ts";

export interface Conditions {
  pending: PendingRequest;
  /** The spent budget that keeps the request out of the cloud, if any. */
  demotedBy: Budget | undefined;
  /** Pass over Macs under sustained memory pressure. */
  avoidPressure: boolean;
}

export interface Checked {
  offer?: Offer;
  skips: Skip[];
}

export function checkTarget(core: Core, conditions: Conditions, tier: string, known: KnownTarget): Checked {
  const { request, deadline } = conditions.pending;
  const { provider, cloud } = known;
  const { model } = known.target;
  const skip = (block: Block, key?: PoolKey): Skip => ({
    ...block,
    tier,
    provider: provider.name,
    model,
    cloud,
    key: key && key.source !== "none" ? key.label : null,
  });
  const fitted = provider.settings.enabled ? checkFit(core.config, request, model, known.traits) : DISABLED;
  if ("reason" in fitted) return { skips: [skip(fitted)] };
  const price = cloud ? quote(core, request, known) : FREE;
  const mayWait = core.clock.now() < deadline;
  const limit = cloud ? affordable(core, request.client, price, fitted, { ...conditions, mayWait }) : fitted;
  if ("reason" in limit) return { skips: [skip(limit)] };
  const unhealthy = healthBlock(core, conditions, known);
  if (unhealthy) return { skips: [skip(unhealthy)] };

  const id = targetId(provider.name, model);
  const pace = paceBlock(core, provider);
  const usable: PoolKey[] = [];
  const skips: Skip[] = [];
  const disabled: Skip[] = [];
  for (const key of core.keys.of(provider.name)) {
    const block = longer(callBlock(core, provider, key, model), pace);
    if (request.avoid.routes.includes(targetKeyId(id, key.label))) {
      if (block) skips.push({ ...skip(block, key), avoided: true });
      continue;
    }
    if (!block) usable.push(key);
    else (isEnabled(key) ? skips : disabled).push(skip(block, key));
  }
  const [first, ...others] = usable;
  // A key that the owner switched off is mentioned only where it is why nothing could serve.
  if (!first) return { skips: skips.length > 0 ? skips : disabled };
  if (!hasFreeSlot(core, provider)) return { skips: [skip(full(core, provider))] };
  return { offer: { tier, known, keys: [first, ...others], limit, quote: price }, skips };
}

/** A canary takes a slot too. */
export function hasFreeSlot(core: Core, { name, settings }: PoolProvider): boolean {
  if (!settings.max_concurrency) return true;
  const canaries = [...core.suspects.values()].filter(({ claim }) => claim.provider === name && !claim.cloud);
  return core.leases.held("provider", name).calls + canaries.length < settings.max_concurrency;
}

function healthBlock(core: Core, { pending, avoidPressure }: Conditions, known: KnownTarget): Block | undefined {
  const { provider, target, cloud } = known;
  const mac = core.state.macs.get(provider.name);
  const hasAsked = pending.listed.includes(provider.name);
  if (mac?.reach.outage && hasAsked) {
    const { reason, retryAt } = mac.reach.outage;
    return {
      outcome: "failed",
      category: mac.probeCategory ?? "server_error",
      cause: "offline",
      reason,
      freeAt: retryAt,
    };
  }
  let block = missingBlock(core, provider, target.model);
  for (const circuit of circuitsOf(core, provider, target.model)) block = longer(block, circuitBlock(core, circuit));
  if (block || cloud) return block;
  if (hasAsked && pending.request.target && isMac(provider) && !listOf(core, provider)) return UNLISTED;
  if (!avoidPressure || !isSustained(core, provider.name)) return undefined;
  return { outcome: "preempted_limited", category: "memory_pressure", reason: "the Mac is short of memory" };
}

function paceBlock(core: Core, provider: PoolProvider): Block | undefined {
  const now = core.clock.now();
  const freeAt = tokenFreeAt(providerState(core.state, provider.name).bucket, provider.settings, now);
  return freeAt > now ? rateLimited("the provider is at its rate_limit_rps", freeAt) : undefined;
}

function full(core: Core, provider: PoolProvider): Block {
  const reason = `the provider is at its max_concurrency of ${provider.settings.max_concurrency}`;
  return { ...rateLimited(reason, core.clock.now() + SECOND), wait: "slot" };
}
