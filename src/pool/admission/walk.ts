// Walks a request's tiers in order, to the first target that can take it or is worth waiting for.
import type { Target } from "../../config/types.ts";
import { own } from "../../shared/json.ts";
import { type Core, type Site, targetId } from "../core.ts";
import { isMac } from "../macs.ts";
import type { AdmitRequest } from "../types.ts";
import { type Checked, checkTarget, type Terms } from "./check-target.ts";
import type { Offer, Skip, Ticket } from "./ticket.ts";

export interface Walk {
  offer?: Offer;
  hasOtherTarget?: boolean;
  skips: Skip[];
  /** Macs whose context lengths must be asked for first. */
  probe?: Site[];
}

interface Place {
  site: Site;
  target: Target;
}

export function walk(core: Core, terms: Terms, tiers: string[]): Walk {
  const { request, deadline } = terms.ticket;
  const skips: Skip[] = [];
  let cloudOnly = false;
  for (const tier of tiers) {
    const places = placesOf(core, request, tier).filter(({ site }) => !cloudOnly || site.settings.cloud);
    const wanted = balanced(core, places).filter((place) => !isAvoided(request, place));
    const probe = wanted.filter((place) => needsProbe(core, terms.ticket, place)).map(({ site }) => site);
    if (probe.length > 0) return { skips, probe };

    const checked = wanted.map(({ site, target }) => checkTarget(core, terms, tier, site, target));
    const found = checked.find(({ offer }) => offer);
    const passed = checked.slice(0, found ? checked.indexOf(found) + 1 : undefined).flatMap((each) => each.skips);
    skips.push(...passed);
    // A busy Mac is no reason to pay, nor to move on: only its equal at home may take its place.
    const busyAtHome = passed.some((skip) => skip.wait === "slot" && !core.sites.get(skip.provider)?.settings.cloud);
    const staysHome = busyAtHome && core.clock.now() < deadline;
    if (found?.offer && !(staysHome && found.offer.site.settings.cloud)) {
      return { offer: found.offer, hasOtherTarget: checked.some((each) => each !== found && isInPlay(each)), skips };
    }
    if (staysHome || !passed.every((skip) => mayPass(terms, skip))) break;
    // The other local tiers most likely share the same memory.
    cloudOnly ||= passed.some(({ category }) => category === "memory_pressure");
  }
  return { skips };
}

/** The targets of a tier that the client may use. The others do not exist for it, so they are not skips. */
export function placesOf(core: Core, { client, target }: AdmitRequest, tier: string): Place[] {
  if (client.tiers && !client.tiers.includes(tier)) return [];
  const targets = target ? [target] : (own(core.config.tiers, tier) ?? []);
  const places: Place[] = [];
  for (const each of targets) {
    const site = core.sites.get(each.provider);
    if (site && !(client.localOnly && site.settings.cloud)) places.push({ site, target: each });
  }
  return places;
}

/** Home before cloud, then the fewest calls in flight, then the longest rest. */
function balanced(core: Core, places: Place[]): Place[] {
  const load = ({ site }: Place) => core.leases.held("provider", site.name).calls;
  const turn = ({ site, target }: Place) => core.state.targets.get(targetId(site.name, target.model))?.turn ?? 0;
  const cloud = ({ site }: Place) => Number(site.settings.cloud);
  return places.sort((a, b) => cloud(a) - cloud(b) || load(a) - load(b) || turn(a) - turn(b));
}

function isAvoided({ avoid }: AdmitRequest, { site, target }: Place): boolean {
  return avoid.providers.includes(site.name) || avoid.targets.includes(targetId(site.name, target.model));
}

function needsProbe(core: Core, { request, probed }: Ticket, { site, target }: Place): boolean {
  if (!isMac(site) || !site.settings.enabled || target.context_tokens !== undefined) return false;
  const mac = core.state.macs.get(site.name);
  return request.maxTokens > 0 && mac?.probedAt === undefined && !mac?.reach.outage && !probed.includes(site.name);
}

function isInPlay({ offer, skips }: Checked): boolean {
  return offer !== undefined || skips.some(({ wait, avoided }) => wait && !avoided);
}

function mayPass({ ticket, demotedBy }: Terms, { avoided, passable, category }: Skip): boolean {
  if (avoided || passable || (demotedBy && category === "context_overflow")) return true;
  return ticket.request.moveOn.some((reason) => reason === category);
}
