// Keeps a lease alive for as long as its call runs, and passes state changes between the call and the Ledger.
import { type Lease, RENEW_EVERY_MS } from "../pool/types.ts";
import { SECOND } from "../shared/time.ts";
import type { LeaseHooks } from "../upstream/call.ts";
import { type Failure, failure } from "../upstream/failures.ts";
import { unused } from "./admissions.ts";
import type { RequestContext } from "./request-context.ts";

/** A paid call that runs this long has its id stored, so that its cost can be looked up even after a crash. */
const STORE_ID_AFTER_MS = 1000;

const STALLED = failure("busy", "the model did not answer the requests ahead", { category: "timeout", next: "target" });

export async function holdLease<T>(context: RequestContext, lease: Lease, call: (hooks: LeaseHooks) => Promise<T>) {
  const { ledger, timers, admissions, revocations, meta } = context;
  let sent = false;
  let streaming = false;
  let generationId: string | undefined;
  let leaveQueue: ((why?: Failure) => void) | undefined;
  // A queued call learns from a renewal that the model has hung, so a short timeout needs frequent renewals.
  const { first_token_seconds = Infinity } = context.config.reliability.timeouts;
  const queuedRenewMs = Math.min(RENEW_EVERY_MS, (first_token_seconds * SECOND) / 4);
  // A revocation can come before the Mac has said that the call is queued.
  let revoked = false;
  const revoke = (requestIds: string[]) => {
    revoked ||= requestIds.includes(meta.requestId);
    if (revoked) leaveQueue?.();
  };
  revocations.add(revoke);
  let stopTimer = timers.after(RENEW_EVERY_MS, renew);

  function renewIn(ms: number): void {
    stopTimer();
    stopTimer = timers.after(ms, renew);
  }
  async function renew() {
    renewIn(leaveQueue && !streaming ? queuedRenewMs : RENEW_EVERY_MS);
    const renewal = await ledger.renew(lease.id, streaming, generationId).catch(() => undefined);
    if (renewal?.stalled) leaveQueue?.(STALLED);
    return renewal;
  }

  try {
    return await call({
      askAhead: lease.cloud ? undefined : renew,
      sending() {
        sent = true;
      },
      accepted(id) {
        generationId = id;
        renewIn(STORE_ID_AFTER_MS);
      },
      firstToken() {
        streaming = true;
        if (lease.trial) void renew();
      },
      queued(leave) {
        if (!leaveQueue) renewIn(queuedRenewMs);
        leaveQueue = leave;
        if (revoked) leave();
      },
    });
  } catch (error) {
    admissions.unsettled.push({ ...unused(lease), unfinished: sent, generationId });
    throw error;
  } finally {
    stopTimer();
    revocations.delete(revoke);
  }
}
