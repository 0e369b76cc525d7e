import { configId } from "../src/config/current.ts";
import { type Env, ledgerOf } from "../src/env.ts";
import { unused } from "../src/pipeline/admissions.ts";
import type { LedgerApi } from "../src/pipeline/services.ts";
import type { Admission } from "../src/pool/types.ts";

/** A Session object's connection to the Ledger. One stub keeps its calls in order; one that has thrown stays broken. */
export function connectLedger(env: Env): LedgerApi {
  let stub: ReturnType<typeof ledgerOf> | undefined;
  async function call<T>(send: (ledger: NonNullable<typeof stub>) => Promise<T>): Promise<T> {
    try {
      stub ??= ledgerOf(env);
      return await send(stub);
    } catch (error) {
      stub = undefined;
      throw error;
    }
  }
  return {
    async admit(request) {
      const admission: Admission = JSON.parse(await call((ledger) => ledger.admit(JSON.stringify(request), configId)));
      if (!admission.lease || admission.lease.traits) return admission;
      // A Ledger of the first release does not compare configurations, and knows no traits.
      const settlement = unused(admission.lease);
      await call((ledger) => ledger.settle(settlement));
      throw new Error("The Ledger is of an older release.");
    },
    finish: (...report) => call((ledger) => ledger.finish(JSON.stringify(report))),
    renew: (...lease) => call((ledger) => ledger.renew(...lease)),
    describeTiers: () => call((ledger) => ledger.describeTiers()),
    abandon: (requestId) => call((ledger) => ledger.abandon(requestId)),
    settle: (settlement) => call((ledger) => ledger.settle(settlement)),
    cacheGet: (query) => call((ledger) => ledger.cacheGet(query)),
    cachePut: (entry) => call((ledger) => ledger.cachePut(entry)),
  };
}
