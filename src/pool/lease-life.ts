// What happens to a lease between its grant and its settlement: it is renewed, it expires, or it is found dead.
import { SECOND } from "../shared/time.ts";
import type { Timers } from "../shared/timers.ts";
import { book, noteGeneration } from "./bills.ts";
import { circuitsOf, keyCircuit } from "./circuits.ts";
import { type Claim, NANO } from "./claim.ts";
import { within } from "./clock.ts";
import { type Core, isMac } from "./core.ts";
import { markOnline } from "./macs.ts";
import { movementAhead } from "./movement.ts";
import type { PoolDeps } from "./pool.ts";
import type { Renewal } from "./types.ts";

const SESSION_ANSWER_MS = 2 * SECOND;

export function renew(core: Core, leaseId: string, streaming = false, generationId?: string): Renewal {
  const claim = core.leases.renew(leaseId);
  const provider = claim && core.providers.get(claim.provider);
  if (!claim || !provider) return { ahead: 0 };
  if (claim.cloud) {
    if (generationId) noteGeneration(core, claim, generationId);
    // If its lease had expired, it was charged. Now it is reserved for again.
    book(core, claim, 0, "running");
  }
  if (streaming && claim.trials.length > 0) {
    const keys = core.keys.of(provider.name).map((key) => keyCircuit(provider, key));
    for (const { id, breaker } of [...circuitsOf(core, provider, claim.model), ...keys]) {
      if (breaker.outage?.onTrial && claim.trials.includes(id)) breaker.outage.streaming = true;
    }
    if (isMac(provider)) markOnline(core, provider, claim.request);
  }
  return claim.cloud ? { ahead: 0 } : movementAhead(core, provider, claim);
}

export function expireLeases(core: Core): void {
  for (const claim of core.leases.expire()) chargeLost(core, claim);
}

/** Nobody knows how far a lost cloud call got, so it is charged its whole reservation. */
function chargeLost(core: Core, claim: Claim): void {
  if (claim.cloud) book(core, claim, claim.nanoUsd / NANO, "estimate");
}

/**
 * A Ledger that starts with leases on disk has either slept or been restarted, and only their Sessions know which.
 * The function returned asks them once, about the leases that hold others back. It gives a promise while it asks.
 */
export function createLeaseChecker(core: Core, timers: Timers, running: PoolDeps["running"], onResult: () => void) {
  const matters = ({ cloud, trials, provider }: Claim) =>
    cloud || trials.length > 0 || Boolean(core.providers.get(provider)?.settings.max_concurrency);
  const old = [...core.leases.entries()].filter(([, claim]) => matters(claim));
  let asking: Promise<unknown> | undefined;

  async function ask(session: string, leases: typeof old): Promise<void> {
    const live = await running(session).catch(() => undefined);
    const dead = leases.filter(([, { request }]) => live && !live.includes(request));
    for (const [id, claim] of dead) if (core.leases.release(id)) chargeLost(core, claim);
    if (dead.length > 0) onResult();
  }

  return (): Promise<unknown> | undefined => {
    if (old.length === 0) return asking;
    const open = old.splice(0).filter(([id]) => core.state.leases.has(id));
    const sessions = [...Map.groupBy(open, ([, { session }]) => session)];
    const answers = sessions.map(([session, leases]) => session && ask(session, leases));
    asking = within(timers, SESSION_ANSWER_MS, Promise.all(answers)).then(() => {
      asking = undefined;
    });
    return asking;
  };
}

/** By Session, the requests in flight whose client key no longer works. */
export function revokedRequests(core: Core): Map<string, string[]> {
  const requests = new Map<string, string[]>();
  for (const [, claim] of core.leases.entries()) {
    const { session, request } = claim;
    if (session && core.keyRefusal(claim)) requests.set(session, [...(requests.get(session) ?? []), request]);
  }
  return requests;
}
