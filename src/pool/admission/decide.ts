// One look at a ticket: refuse it, give it a lease, have it wait, or tell it that nothing can serve.
import { own } from "../../shared/json.ts";
import { checkTokens, refuse } from "../budgets.ts";
import { secondsUntil } from "../clock.ts";
import type { Core } from "../core.ts";
import { freshMemory, isSustained } from "../macs.ts";
import type { Admission, AdmitRequest } from "../types.ts";
import { grant } from "./grant.ts";
import type { Skip, Ticket, Wait } from "./ticket.ts";
import { placesOf, type Walk, walk } from "./walk.ts";

export function decide(core: Core, ticket: Ticket): Admission | Wait {
  const { request } = ticket;
  const { budgetUsed, stop, demotedBy } = checkTokens(core, request);
  if (stop?.isOver && core.clock.now() < ticket.deadline) {
    return { until: ticket.deadline, slots: [], reservations: [stop.isOver], probe: [] };
  }
  if (stop) return { skipped: [], budgetUsed, refusal: refuse(core, stop.budget, request.requestId) };

  // Embeddings never move to another model.
  const demote = demotedBy !== undefined && request.maxTokens > 0;
  const tiers = demote && request.first ? cheapestFirst(core, request) : request.tiers;
  const relieve = request.complex && [...core.state.macs.keys()].some((mac) => isSustained(core, mac));
  let found = walk(core, { ticket, demotedBy, relieve }, tiers);
  // A Mac that is short of memory still beats no answer.
  if (relieve && !found.offer && !found.probe) found = walk(core, { ticket, demotedBy, relieve: false }, tiers);

  const wait = found.offer ? undefined : waitFor(core, ticket, found);
  if (wait) return wait;
  announceRefusals(core, ticket, found.skips);
  const admission: Admission = { skipped: attemptsOf(core, ticket, found.skips), budgetUsed };
  admission.pressure = pressureOn(core, found);
  if (found.offer) {
    admission.lease = grant(core, request, found.offer, found.hasOtherTarget ?? false);
    if (demote) admission.demote = true;
  } else {
    const freeAt = soonest(found.skips);
    if (freeAt < Infinity) admission.retryAfter = secondsUntil(core.clock, freeAt);
  }
  return admission;
}

/** The chain runs from cheap to dear. The request's own tiers follow, so that a cloud tier shows as skipped. */
function cheapestFirst(core: Core, request: AdmitRequest): string[] {
  const isLocal = (tier: string) =>
    own(core.config.tiers, tier) && placesOf(core, request, tier).some(({ site }) => !site.settings.cloud);
  return [...new Set([...core.config.reliability.escalation.chain.filter(isLocal), ...request.tiers])];
}

function waitFor(core: Core, { deadline }: Ticket, { skips, probe }: Walk): Wait | undefined {
  if (probe) return { until: Infinity, slots: [], reservations: [], probe };
  if (core.clock.now() >= deadline) return undefined;
  const open = skips.filter(({ avoided }) => !avoided);
  const slots = open.flatMap((skip) => (skip.wait === "slot" && core.sites.get(skip.provider)) || []);
  const reservations = open.flatMap(({ isOver }) => isOver ?? []);
  const freesInTime = soonest(open.filter(({ wait }) => wait === "time")) <= deadline;
  if (slots.length === 0 && reservations.length === 0 && !freesInTime) return undefined;
  return {
    until: Math.min(deadline, soonest(open.filter(({ wait }) => wait !== "slot"))),
    slots,
    reservations,
    probe: [],
  };
}

function soonest(skips: Skip[]): number {
  return skips.reduce((time, { freeAt = Infinity }) => Math.min(time, freeAt), Infinity);
}

/** Time spent waiting shows on the first thing that was waited for in vain. */
function attemptsOf(core: Core, ticket: Ticket, skips: Skip[]): Admission["skipped"] {
  const waitedFor = skips.find(({ wait, isOver, outcome }) => wait === "slot" || isOver || outcome === "failed");
  return skips
    .filter(({ avoided }) => !avoided)
    .map((skip) => {
      const { tier, model, key, outcome, category, reason } = skip;
      const latency_ms = skip === waitedFor ? Math.round(core.clock.now() - ticket.arrivedAt) : 0;
      return { tier, model, key, latency_ms, outcome, category, reason };
    });
}

function pressureOn(core: Core, { offer, skips }: Walk): Admission["pressure"] {
  if (core.state.macs.size === 0) return undefined;
  const providers = [...skips.map(({ provider }) => provider), ...(offer ? [offer.site.name] : [])];
  const levels = providers.map((provider) => freshMemory(core, provider)?.level);
  return (["critical", "warning"] as const).find((level) => levels.includes(level));
}

function announceRefusals(core: Core, { request: { requestId, client } }: Ticket, skips: Skip[]): void {
  for (const { wait, category, freeAt, provider, tier, reason } of skips) {
    if (wait === "slot") {
      const message = `A request got no slot on ${provider} in time.`;
      core.events.refusal(provider, { type: "queue", message, requestId, data: { provider, cause: "no_slot" } });
    } else if (category === "budget_exceeded" && freeAt !== undefined) {
      const message = `Tier ${tier} was skipped: ${reason}.`;
      const data = { tier, client: client.id, state: "refused" };
      core.events.refusal(`cloud ${client.id}`, { type: "budget", message, requestId, data });
    }
  }
}
