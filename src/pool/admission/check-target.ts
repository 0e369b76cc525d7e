// Whether one target can take a request now. Nothing here uses anything up: a request may be checked many times.
import type { Target } from "../../config/types.ts";
import { matchesAny } from "../../shared/glob.ts";
import { SECOND } from "../../shared/time.ts";
import { type Block, longer, rateLimited } from "../block.ts";
import { type Budget, cloudBlock } from "../budgets.ts";
import { circuitBlock, circuitsOf } from "../circuits.ts";
import { type Core, routeId, type Site, targetId } from "../core.ts";
import { callBlock, isEnabled } from "../keys/availability.ts";
import type { PoolKey } from "../keys/ring.ts";
import { contextOf, isSustained } from "../macs.ts";
import { tokenFreeAt } from "../meters/token-bucket.ts";
import { providerState } from "../state.ts";
import { missingBlock } from "../targets.ts";
import type { Offer, Skip, Ticket } from "./ticket.ts";

/** The least room for an answer that makes a call worth making, unless the context is tiny or less was asked for. */
const MIN_OUTPUT_TOKENS = 256;

export interface Terms {
  ticket: Ticket;
  /** The spent budget that keeps the request out of the cloud, if any. */
  demotedBy: Budget | undefined;
  /** Pass over Macs under sustained memory pressure. */
  relieve: boolean;
}

export interface Checked {
  offer?: Offer;
  skips: Skip[];
}

export function checkTarget(core: Core, terms: Terms, tier: string, site: Site, target: Target): Checked {
  const { request } = terms.ticket;
  const { model } = target;
  const skip = (block: Block, key?: PoolKey): Skip => ({
    ...block,
    tier,
    provider: site.name,
    model,
    key: key && key.source !== "none" ? key.label : null,
  });
  const context = contextOf(core, target);
  const barred =
    unfit(core, terms, site, model, context) ??
    (site.settings.cloud ? cloudBlock(core, request.client, terms.demotedBy) : undefined) ??
    unhealthy(core, terms, site, model);
  if (barred) return { skips: [skip(barred)] };

  const id = targetId(site.name, model);
  const pace = paceBlock(core, site);
  const usable: PoolKey[] = [];
  const skips: Skip[] = [];
  const retired: Skip[] = [];
  for (const key of core.ring.of(site.name)) {
    const block = longer(callBlock(core, site, key, model), pace);
    if (request.avoid.routes.includes(routeId(id, key.label))) {
      if (block) skips.push({ ...skip(block, key), avoided: true });
      continue;
    }
    if (!block) usable.push(key);
    else (isEnabled(key) ? skips : retired).push(skip(block, key));
  }
  const [first, ...others] = usable;
  // A key that the owner switched off is worth a mention only where it is why nothing could serve.
  if (!first) return { skips: skips.length > 0 ? skips : retired };
  if (!hasFreeSlot(core, site)) return { skips: [skip(full(core, site))] };

  const maxTokens = request.maxTokens && Math.min(request.maxTokens, Math.floor(context - request.promptTokens));
  return { offer: { tier, site, target, keys: [first, ...others], maxTokens }, skips };
}

export function hasFreeSlot(core: Core, { name, settings }: Site): boolean {
  return !settings.max_concurrency || core.leases.held("provider", name).calls < settings.max_concurrency;
}

function unfit(core: Core, { ticket: { request } }: Terms, site: Site, model: string, context: number) {
  const unavailable = { outcome: "preempted_limited", category: "model_unavailable", passable: true } as const;
  if (!site.settings.enabled) return { ...unavailable, reason: "its provider is disabled" };
  if (request.needsTools && matchesAny(core.config.tool_calling.unsupported_models, model)) {
    return { ...unavailable, reason: "tool_choice demands a call, and the model is in unsupported_models" };
  }
  // An embeddings request is a batch: the context bounds each input, not their sum.
  const output = Math.min(request.maxTokens, MIN_OUTPUT_TOKENS, Math.ceil(context / 8));
  if (output === 0 || request.promptTokens + output <= context) return undefined;
  const reason = `a prompt of about ${request.promptTokens} tokens leaves no room in its context of ${context}`;
  return { outcome: "preempted_limited", category: "context_overflow", reason } satisfies Block;
}

function unhealthy(core: Core, { ticket, relieve }: Terms, site: Site, model: string): Block | undefined {
  const mac = core.state.macs.get(site.name);
  if (mac?.reach.outage && ticket.probed.includes(site.name)) {
    const { reason, retryAt } = mac.reach.outage;
    return { outcome: "failed", category: mac.probeCategory ?? "server_error", reason, freeAt: retryAt };
  }
  let block = missingBlock(core, site, model);
  for (const circuit of circuitsOf(core, site, model)) block = longer(block, circuitBlock(core, circuit));
  if (block || !relieve || !isSustained(core, site.name)) return block;
  return { outcome: "preempted_limited", category: "memory_pressure", reason: "the Mac is short of memory" };
}

function paceBlock(core: Core, site: Site): Block | undefined {
  const now = core.clock.now();
  const freeAt = tokenFreeAt(providerState(core.state, site.name).bucket, site.settings, now);
  return freeAt > now ? rateLimited("the provider is at its rate_limit_rps", freeAt) : undefined;
}

function full(core: Core, site: Site): Block {
  const reason = `the provider is at its max_concurrency of ${site.settings.max_concurrency}`;
  return { ...rateLimited(reason, core.clock.now() + SECOND), wait: "slot" };
}
