// What a Session object gives the pipeline.
import type { CacheEntry, CacheQuery } from "../cache/store.ts";
import type { Config } from "../config/types.ts";
import type { Admission, AdmitRequest, Renewal, Settlement, TierDescriptions } from "../pool/types.ts";
import type { RequestReport } from "../shared/events.ts";
import type { Timers } from "../shared/timers.ts";

export interface LedgerApi {
  admit(request: AdmitRequest): Promise<Admission>;
  renew(leaseId: string, streaming: boolean, generationId?: string): Promise<Renewal>;
  describeTiers(): Promise<TierDescriptions>;
  abandon(requestId: string): Promise<void>;
  settle(settlement: Settlement): Promise<void>;
  finish(report: RequestReport, settlements: Settlement[]): Promise<void>;
  cacheGet(query: CacheQuery): Promise<string | undefined>;
  cachePut(entry: CacheEntry): Promise<void>;
}

export interface Services {
  readonly config: Config;
  /** Secrets and bindings by name. */
  readonly env: object;
  readonly ledger: LedgerApi;
  readonly timers: Timers;
  random(): number;
  /** The ids of this object's requests in flight. */
  readonly running: Set<string>;
  /** Each upstream call in flight listens here for the ids of requests whose key has been revoked. */
  readonly revocations: Set<(requestIds: string[]) => void>;
}
