// Goes through a request's tiers in order, to the first target that can take it or is worth waiting for.
import { mayUse } from "../access.ts";
import { causeOfBlock, isUnfitBlock, mayPass, stopsAtOverflow } from "../block.ts";
import { circuitState, macCircuit } from "../circuits.ts";
import { type Core, isMac, isOpenRouter, type PoolProvider } from "../core.ts";
import { targetId } from "../ids.ts";
import { hasList, type KnownTarget, knownTarget, LIST_AGE_MS, listOf, sinceListAsked } from "../model-lists.ts";
import { ratesOf } from "../prices.ts";
import { targetsOf } from "../traits.ts";
import type { AdmitRequest } from "../types.ts";
import { type Checked, type Conditions, checkTarget } from "./check-target.ts";
import type { Offer, PendingRequest, Skip } from "./pending.ts";

export interface SearchResult {
  offer?: Offer;
  hasOtherTarget?: boolean;
  skips: Skip[];
  /** Providers whose model lists must be fetched first. */
  lists?: PoolProvider[];
}

export function findTarget(core: Core, conditions: Conditions, tiers: string[]): SearchResult {
  const { pending, demotedBy } = conditions;
  const { request } = pending;
  const skips: Skip[] = [];
  let cloudOnly = false;
  for (const tier of tiers) {
    const targets = allowedTargets(core, request, tier).filter(
      (known) => (known.cloud || !cloudOnly) && !isAvoided(request, known),
    );
    const checked: Checked[] = [];
    const lists: PoolProvider[] = [];
    for (const known of balanced(core, targets)) {
      if (known.cloud && stopsAtOverflow(request, [...skips, ...checked.flatMap((each) => each.skips)])) break;
      const result = checkTarget(core, conditions, tier, known);
      const isSpare = known.cloud && checked.some(({ offer }) => offer);
      if (!isSpare && needsList(core, pending, known, result)) lists.push(known.provider);
      checked.push(result);
    }
    if (lists.length > 0) return { skips, lists };

    const found = checked.find(({ offer }) => offer);
    const passed = checked.slice(0, found ? checked.indexOf(found) + 1 : undefined).flatMap((each) => each.skips);
    skips.push(...passed);
    // A request waits for a busy Mac. Only another local target of the same tier may take its place.
    const staysLocal =
      passed.some(({ wait, cloud }) => wait === "slot" && !cloud) && core.clock.now() < pending.deadline;
    if (found?.offer && !(staysLocal && found.offer.known.cloud)) {
      const { offer } = found;
      return { offer, hasOtherTarget: checked.some((each) => each !== found && mayReplace(each, offer)), skips };
    }
    const canPass = (skip: Skip) =>
      skip.avoided || mayPass(request, skip) || (demotedBy && causeOfBlock(skip) === "context");
    if (staysLocal || !passed.every(canPass)) break;
    // The other local tiers most likely share the same memory.
    cloudOnly ||= passed.some(({ category }) => category === "memory_pressure");
  }
  return { skips };
}

/** The targets of a tier that the client may use. The others are not shown to it, even as skips. */
export function allowedTargets(core: Core, request: AdmitRequest, tier: string): KnownTarget[] {
  const allowed: KnownTarget[] = [];
  for (const target of targetsOf(core.config, request, tier)) {
    const provider = core.providers.get(target.provider);
    const known = provider && knownTarget(core, provider, target);
    if (known && mayUse(request.client, tier, known.cloud)) allowed.push(known);
  }
  return allowed;
}

/** Local before cloud, then the fewest calls in flight, then the one used longest ago. */
function balanced(core: Core, targets: KnownTarget[]): KnownTarget[] {
  const load = ({ provider }: KnownTarget) => core.leases.held("provider", provider.name).calls;
  const turn = ({ target }: KnownTarget) => core.state.targets.get(targetId(target.provider, target.model))?.turn ?? 0;
  return targets.sort((a, b) => Number(a.cloud) - Number(b.cloud) || load(a) - load(b) || turn(a) - turn(b));
}

function isAvoided({ avoid }: AdmitRequest, { target }: KnownTarget): boolean {
  return avoid.providers.includes(target.provider) || avoid.targets.includes(targetId(target.provider, target.model));
}

/** Whether the decision about this target should wait for a new model list. */
function needsList(core: Core, pending: PendingRequest, known: KnownTarget, { offer, skips }: Checked): boolean {
  const { provider, target, listed } = known;
  if (pending.listed.includes(provider.name) || !hasList(core, provider)) return false;
  const age = sinceListAsked(core, provider);
  if (isOpenRouter(provider)) {
    const lacksPrice =
      ratesOf(target, listed).source === "assumed" || (pending.request.extras && !listOf(core, provider));
    return Boolean(lacksPrice) && age >= LIST_AGE_MS.usable;
  }
  const reach = isMac(provider) ? circuitState(core, macCircuit(core, provider)) : "closed";
  // The list is also the trial of a Mac that was offline.
  if (reach !== "closed") return reach === "half_open";
  if (skips.some(isUnfitBlock)) return age >= LIST_AGE_MS.fresh;
  // A model that an agent has only just found may be cloud-backed.
  if (offer && isMac(provider) && !listed) return age >= (pending.request.target ? 0 : LIST_AGE_MS.fresh);
  if (listed && core.leases.held("provider", provider.name).calls > 0) return false;
  return age >= LIST_AGE_MS.usable && !skips.some(({ outcome }) => outcome === "preempted_open");
}

/** A cloud target never replaces a local one that can still be waited for or retried. */
function mayReplace({ offer, skips }: Checked, { known }: Offer): boolean {
  const other = offer?.known ?? skips.find(({ wait, avoided }) => wait && !avoided);
  return other !== undefined && (known.cloud || !other.cloud);
}
