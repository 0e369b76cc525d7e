import { type Env, ledgerOf } from "../src/env.ts";
import type { LedgerApi } from "../src/pipeline/services.ts";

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
    admit: async (request) => JSON.parse(await call((ledger) => ledger.admit(JSON.stringify(request)))),
    finish: (...report) => call((ledger) => ledger.finish(JSON.stringify(report))),
    renew: (...lease) => call((ledger) => ledger.renew(...lease)),
    describeTiers: () => call((ledger) => ledger.describeTiers()),
    abandon: (requestId) => call((ledger) => ledger.abandon(requestId)),
    settle: (settlement) => call((ledger) => ledger.settle(settlement)),
    cacheGet: (query) => call((ledger) => ledger.cacheGet(query)),
    cachePut: (entry) => call((ledger) => ledger.cachePut(entry)),
  };
}
