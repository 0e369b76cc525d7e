// Keeps a lease alive for as long as its call runs, and passes news between the call and the Ledger.
import { type Lease, RENEW_EVERY_MS } from "../pool/types.ts";
import type { LeaseHooks } from "../upstream/call.ts";
import { unused } from "./admissions.ts";
import type { RequestContext } from "./request-context.ts";

/** A paid call that runs this long has its id stored, so that its cost can be looked up even after a crash. */
const STORE_ID_AFTER_MS = 1000;

export async function holdLease<T>(context: RequestContext, lease: Lease, call: (hooks: LeaseHooks) => Promise<T>) {
  const { ledger, timers, admissions, revocations, ticket } = context;
  let streaming = false;
  let generationId: string | undefined;
  let leaveQueue: (() => void) | undefined;
  // A revocation can come before the Mac has said that the call is queued.
  let revoked = false;
  const revoke = () => {
    revoked = true;
    leaveQueue?.();
  };
  revocations.addEventListener(ticket.requestId, revoke);
  let stopTimer = timers.after(RENEW_EVERY_MS, renew);

  function renewIn(ms: number): void {
    stopTimer();
    stopTimer = timers.after(ms, renew);
  }
  function renew() {
    renewIn(RENEW_EVERY_MS);
    return ledger.renew(lease.id, streaming, generationId).catch(() => undefined);
  }

  try {
    return await call({
      askAhead: lease.ahead ? renew : undefined,
      accepted(id) {
        generationId = id;
        renewIn(STORE_ID_AFTER_MS);
      },
      firstToken() {
        streaming = true;
        if (lease.trial) void renew();
      },
      queued(leave) {
        leaveQueue = leave;
        if (revoked) leave();
      },
    });
  } catch (error) {
    admissions.unsettled.push(unused(lease));
    throw error;
  } finally {
    stopTimer();
    revocations.removeEventListener(ticket.requestId, revoke);
  }
}
