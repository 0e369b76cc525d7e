// One request's calls to the Ledger. There is one before each upstream call, and it also settles the call before.
import type { Admission, AdmitRequest, Lease, Settlement } from "../pool/types.ts";
import { LIMITS } from "../shared/limits.ts";
import type { Services } from "./services.ts";

/** Added to the request's queue wait, to time out a call to the Ledger. It leaves time for a health probe. */
const LEDGER_TIMEOUT_MS = 5000;

export class Admissions {
  /** Calls that have ended, and have not been reported to the Ledger yet. */
  readonly unsettled: Settlement[] = [];
  readonly #services: Services;
  #counted = false;
  #calls = 0;

  constructor(services: Services) {
    this.#services = services;
  }

  /** False once the request has reached its limit of upstream calls. The members of a group share that limit. */
  get mayCall(): boolean {
    return this.#calls < LIMITS.upstreamCalls;
  }

  /** Undefined where the Ledger cannot be reached. An `internal` call never counts against the client's rate. */
  async admit(
    asked: Omit<AdmitRequest, "first" | "settle">,
    signal: AbortSignal,
    internal = false,
  ): Promise<Admission | undefined> {
    signal.throwIfAborted();
    const settle = this.unsettled.pop();
    const first = !this.#counted && !internal;
    this.#counted ||= first;
    this.#calls++;
    const admission = await this.#ask({ ...asked, first, settle }, signal);
    if (admission && !admission.lease) this.#calls--;
    if (!admission && settle) this.unsettled.push(settle);
    if (admission && signal.aborted) this.#release(admission);
    signal.throwIfAborted();
    return admission;
  }

  /** Frees the slots of the calls that have ended, before a wait. */
  settleNow(): void {
    for (const settlement of this.unsettled.splice(0)) {
      this.#services.ledger.settle(settlement).catch(() => this.unsettled.push(settlement));
    }
  }

  #ask(request: AdmitRequest, signal: AbortSignal): Promise<Admission | undefined> {
    const { ledger, timers } = this.#services;
    return new Promise((resolve) => {
      let waiting = true;
      const end = (admission?: Admission) => {
        waiting = false;
        stopTimer();
        signal.removeEventListener("abort", abandon);
        resolve(admission);
      };
      const abandon = () => {
        end();
        ledger.abandon(request.requestId).catch(() => {});
      };
      const stopTimer = timers.after(request.maxWaitMs + LEDGER_TIMEOUT_MS, abandon);
      signal.addEventListener("abort", abandon);
      this.#send(request).then(
        (admission) => (waiting ? end(admission) : this.#release(admission)),
        () => end(),
      );
    });
  }

  async #send(request: AdmitRequest): Promise<Admission> {
    const { ledger } = this.#services;
    try {
      return await ledger.admit(request);
    } catch (error) {
      // A deploy restarts the Ledger under calls in flight. A lease that the first call may have got expires.
      const { retryable, overloaded } = error as { retryable?: boolean; overloaded?: boolean };
      if (!retryable || overloaded) throw error;
      return ledger.admit(request);
    }
  }

  #release({ lease }: Admission): void {
    if (lease) this.#services.ledger.settle(unused(lease)).catch(() => {});
  }
}

export function unused({ id }: Lease): Settlement {
  return { leaseId: id, result: "cancelled", tokens: 0, usd: 0, latencyMs: 0 };
}
