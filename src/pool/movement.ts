// Whether the calls ahead of a waiting one are moving. A turn waits behind a slow model, but not behind a hung one.
import type { Claim } from "./claim.ts";
import { type Core, isMac, type PoolProvider } from "./core.ts";
import { targetId } from "./ids.ts";
import { providerState, targetState } from "./state.ts";
import type { Renewal } from "./types.ts";

const ENDINGS_KEPT = 32;
/** Timeouts in a row that end a wait. Without an agent, the waiting call may have been running all along. */
const TIMEOUTS = { agent: 2, direct: 1 };
/** A timeout of a prompt that is this many times longer says nothing of the shorter one. */
const MUCH_LONGER = 2;
/** Prompts up to this size are all read at once. */
const SHORT_PROMPT_TOKENS = 500;
/** Calls that are admitted this close together may reach their server in any order. */
const TOGETHER_MS = 1000;

export function noteEnding(core: Core, claim: Claim, timedOut: boolean): void {
  const { provider, model, promptTokens = 0 } = claim;
  const turn = earliestPlace(core, claim);
  const at = core.clock.now();
  const state = providerState(core.state, provider);
  const othersWait = core.leases.held("provider", provider).calls > 0;
  const earlier = (state.ended ?? []).filter(([each]) => each < turn);
  state.ended = othersWait ? [...earlier.slice(-ENDINGS_KEPT), [turn, at]] : undefined;
  if (!timedOut) return;
  const target = targetState(core.state, targetId(provider, model));
  target.timeouts = [...(target.timeouts ?? []), { at, promptTokens }].slice(-TIMEOUTS.agent);
}

/** A call that has ended may have overtaken those that were admitted just before it. */
function earliestPlace(core: Core, { provider, turn, at = 0 }: Claim): number {
  let place = turn;
  for (const [, other] of core.leases.entries()) {
    if (other.provider === provider && (other.at ?? 0) > at - TOGETHER_MS) place = Math.min(place, other.turn - 1);
  }
  return place;
}

export function movementAhead(core: Core, provider: PoolProvider, claim: Claim): Renewal {
  if (isStalled(core, provider, claim)) return { ahead: 0, stalled: true };
  const movedAt = core.state.providers.get(provider.name)?.ended?.findLast(([turn]) => turn < claim.turn)?.[1];
  const movedMsAgo = movedAt !== undefined && movedAt >= (claim.at ?? 0) ? core.clock.now() - movedAt : undefined;
  return { ahead: core.leases.ahead(provider.name, claim.turn), movedMsAgo };
}

function isStalled(core: Core, provider: PoolProvider, { model, at = 0, promptTokens = 0 }: Claim): boolean {
  const target = core.state.targets.get(targetId(provider.name, model));
  if (target?.breaker.outage && target.breaker.outage.since >= at) return true;
  const longest = Math.max(promptTokens, SHORT_PROMPT_TOKENS) * MUCH_LONGER;
  const alike = target?.timeouts?.filter((each) => each.at >= at && each.promptTokens <= longest) ?? [];
  return alike.length >= (isMac(provider) ? TIMEOUTS.agent : TIMEOUTS.direct);
}
