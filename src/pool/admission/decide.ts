// Decides on a pending request: refuse it, give it a lease, have it wait, or tell it that nothing can serve.
import { own } from "../../shared/json.ts";
import { largestContext, skippedAttempt } from "../block.ts";
import { budgetRefusal, checkTokens } from "../budgets.ts";
import { secondsUntil } from "../clock.ts";
import type { Core } from "../core.ts";
import { freshMemory, isSustained } from "../macs.ts";
import type { Admission, AdmitRequest } from "../types.ts";
import { allowedTargets, findTarget, type SearchResult } from "./find-target.ts";
import { grant } from "./grant.ts";
import type { PendingRequest, Skip, Wait } from "./pending.ts";
import { permissionRefusal } from "./screen.ts";

export function decide(core: Core, pending: PendingRequest): Admission | Wait {
  const { request } = pending;
  // Since it arrived, its key may have been revoked, or a model list may have shown its model to be cloud-backed.
  const refusal =
    core.keyRefusal(request.client) ?? (pending.listed.length > 0 ? permissionRefusal(core, request) : undefined);
  if (refusal) return { skipped: [], budgetUsed: 0, refusal };
  const { budgetUsed, stop, demotedBy } = checkTokens(core, request);
  if (stop?.isOver && core.clock.now() < pending.deadline) {
    return { until: pending.deadline, slots: [], reservations: [stop.isOver], lists: [] };
  }
  if (stop) return { skipped: [], budgetUsed, refusal: budgetRefusal(core, stop.budget, request.requestId) };

  // Embeddings never move to another model.
  const demote = demotedBy !== undefined && request.maxTokens > 0;
  const tiers = demote && request.first ? cheapestFirst(core, request) : request.tiers;
  const avoidPressure = request.complex && [...core.state.macs.keys()].some((mac) => isSustained(core, mac));
  let found = findTarget(core, { pending, demotedBy, avoidPressure }, tiers);
  // A Mac that is short of memory is still better than no answer.
  if (avoidPressure && !found.offer && !found.lists) {
    found = findTarget(core, { pending, demotedBy, avoidPressure: false }, tiers);
  }

  const wait = found.offer ? undefined : waitFor(core, pending, found);
  if (wait) return wait;
  announceRefusals(core, pending, found.skips);
  const admission: Admission = { skipped: attemptsOf(core, pending, found.skips), budgetUsed };
  admission.largestContext = largestContext(found.skips);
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

/** The chain runs from cheap to expensive. The request's own tiers follow, so that a cloud tier shows as skipped. */
function cheapestFirst(core: Core, request: AdmitRequest): string[] {
  const isLocal = (tier: string) =>
    own(core.config.tiers, tier) && allowedTargets(core, request, tier).some(({ cloud }) => !cloud);
  return [...new Set([...core.config.reliability.escalation.chain.filter(isLocal), ...request.tiers])];
}

function waitFor(
  core: Core,
  { deadline, shortDeadline }: PendingRequest,
  { skips, lists }: SearchResult,
): Wait | undefined {
  if (lists) return { until: Infinity, slots: [], reservations: [], lists };
  const open = skips.filter(({ avoided }) => !avoided);
  const deadlineFor = ({ wait, isOver, cloud, freeAt = Infinity }: Skip) => {
    if (isOver || (wait === "slot" && !cloud)) return deadline;
    return wait === "slot" || (wait === "time" && freeAt <= shortDeadline) ? shortDeadline : -Infinity;
  };
  const awaited = open.filter((skip) => core.clock.now() < deadlineFor(skip));
  if (awaited.length === 0) return undefined;
  return {
    until: Math.min(...awaited.map(deadlineFor), soonest(open.filter(({ wait }) => wait !== "slot"))),
    slots: awaited.flatMap((skip) => (skip.wait === "slot" && core.providers.get(skip.provider)) || []),
    reservations: awaited.flatMap(({ isOver }) => isOver ?? []),
    lists: [],
  };
}

function soonest(skips: Skip[]): number {
  return skips.reduce((time, { freeAt = Infinity }) => Math.min(time, freeAt), Infinity);
}

/** Time spent waiting shows on the first thing that was waited for without success. */
function attemptsOf(core: Core, { arrivedAt }: PendingRequest, skips: Skip[]): Admission["skipped"] {
  const waitedFor = skips.find(({ wait, isOver, outcome }) => wait === "slot" || isOver || outcome === "failed");
  return skips
    .filter(({ avoided }) => !avoided)
    .map((skip) => skippedAttempt(skip, skip === waitedFor ? Math.round(core.clock.now() - arrivedAt) : 0));
}

function pressureOn(core: Core, { offer, skips }: SearchResult): Admission["pressure"] {
  if (core.state.macs.size === 0) return undefined;
  const providers = [...skips.map(({ provider }) => provider), ...(offer ? [offer.known.provider.name] : [])];
  const levels = providers.map((provider) => freshMemory(core, provider)?.level);
  return (["critical", "warning"] as const).find((level) => levels.includes(level));
}

function announceRefusals(core: Core, { request: { requestId, client } }: PendingRequest, skips: Skip[]): void {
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
