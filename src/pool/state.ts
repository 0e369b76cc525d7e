// Everything that the pool remembers, as one stored row: the free plan counts rows written, not bytes.
// This is a stored format. Add optional fields only. Times are on the pool's own clock.
import type { EscalationReason } from "../shared/attempts.ts";
import type { PoolHealth } from "../shared/pool-status.ts";
import type { ListedModel, ProbeResult } from "./checks.ts";
import type { Claim } from "./claim.ts";
import type { ClockState } from "./clock.ts";
import { type Breaker, newBreaker } from "./meters/breaker.ts";
import { newPenalty, type Penalty } from "./meters/penalty.ts";
import { newCounter, type PeriodCounter } from "./meters/period.ts";
import { type Bucket, newBucket } from "./meters/token-bucket.ts";
import type { WindowLog } from "./meters/window.ts";
import type { Expiring, Learnt } from "./traits.ts";
import type { MemorySignal } from "./types.ts";

export interface PoolState {
  clock: ClockState;
  /** Counts leases, to tell which key or target was used last. */
  turn: number;
  /** From lease id to expiry, soonest first. */
  leases: Map<string, number>;
  /** The nonces of the latest settled leases. */
  settled: Set<string>;
  providers: Map<string, ProviderState>;
  /** By target id. */
  targets: Map<string, TargetState>;
  /** By fingerprint. */
  keys: Map<string, ProviderKeyRecord>;
  macs: Map<string, MacState>;
  clients: Map<string, ClientState>;
  hourlyTokens: WindowLog;
  cloudUsd: PeriodCounter;
  /** Until when each kind of repeated event is held back. */
  quiet: Map<string, number>;
  /** By the nonce of their lease. */
  bills?: Map<string, Bill>;
}

export interface ProviderState {
  bucket: Bucket;
  /** As last announced. */
  health?: PoolHealth;
  list?: ModelList;
  listAsked?: Pick<ModelList, "at" | "url">;
  /** When its latest local calls ended. Both the numbers and the times rise. */
  ended?: [turn: number, at: number][];
}

export interface ModelList {
  at: number;
  /** The provider's `base_url` at the time. */
  url: string;
  /** By id. */
  models: Map<string, ListedModel>;
  queue?: ProbeResult["queue"];
}

/** A cloud call whose true cost is not known yet. */
export interface Bill {
  claim: Claim;
  /** What has been booked for it, and the end of the day on which it was. */
  usd: number;
  dayEndsAt: number;
  generationId?: string;
  lookUps: number;
  lookUpAt?: number;
}

export interface TargetState {
  breaker: Breaker;
  /** The key behind the failures since the last success; null once there are several. */
  failingKey?: string | null;
  missing?: { since: number; reason: string };
  /** Its latest local calls, for as long as each of them has timed out. */
  timeouts?: { at: number; promptTokens: number }[];
  /** Calls are numbered as they begin. These are the numbers of its last call, and of the last that succeeded. */
  turn: number;
  succeededTurn?: number;
  learnt?: Learnt;
  /** How many times its price a reply has cost, and which price that was. */
  costFactor?: Expiring<number> & { rates: string };
}

export interface ProviderKeyRecord {
  /** An admin's choice, where it differs from the key's settings. */
  enabled?: boolean;
  breaker: Breaker;
  dead: Penalty & { reason?: string };
  /** By model. */
  routes: Map<string, KeyModelState>;
  bucket: Bucket;
  quota: PeriodCounter;
  windows: { window_5h: WindowLog; window_1d: WindowLog; window_7d: WindowLog };
  totals: { requests: number; failures: number; tokens: number; usd: number };
  /** Failures of any class since the last success. */
  streak: { count: number; at: number };
  latencyMs?: number;
  usedAt?: number;
  turn: number;
  /** Its balance under the `weighted` strategy. */
  credit: number;
}

/** One key's use of one model. */
export interface KeyModelState {
  cooldown: Penalty;
  sent: number;
  /** What the provider's headers said in answer to call number `afterCall`. */
  reported?: { afterCall: number; remaining: number; until: number };
}

export interface MacState {
  /** Has an outage while the Mac is offline. */
  reach: Breaker;
  seenAt?: number;
  probedAt?: number;
  /** How the last probe failed, for the requests that waited on it. */
  probeCategory?: EscalationReason;
  /** Its last probe got no answer in time. */
  wasLate?: boolean;
  /** No longer read: the provider's `list` has replaced it. */
  models: Map<string, number | null>;
  /** `since` is the start of the pressure that counts. */
  memory?: { level: MemorySignal["level"]; at: number; since?: number; sustained: boolean };
}

export interface ClientState {
  name: string;
  seenAt: number;
  lastMinute: WindowLog;
  requests: PeriodCounter;
  tokens: PeriodCounter;
  cloudUsd: PeriodCounter;
}

export const newPoolState = (): PoolState => ({
  clock: { last: 0, offset: 0 },
  turn: 0,
  leases: new Map(),
  settled: new Set(),
  providers: new Map(),
  targets: new Map(),
  keys: new Map(),
  macs: new Map(),
  clients: new Map(),
  hourlyTokens: [],
  cloudUsd: newCounter(),
  quiet: new Map(),
});

export const providerState = (state: PoolState, name: string): ProviderState =>
  entry(state.providers, name, () => ({ bucket: newBucket() }));

export const targetState = (state: PoolState, id: string): TargetState =>
  entry(state.targets, id, () => ({ breaker: newBreaker(), turn: 0 }));

export const macState = (state: PoolState, provider: string): MacState =>
  entry(state.macs, provider, () => ({ reach: newBreaker(), models: new Map() }));

export const keyModelState = (key: ProviderKeyRecord, model: string): KeyModelState =>
  entry(key.routes, model, () => ({ cooldown: newPenalty(), sent: 0 }));

export const keyRecord = (state: PoolState, fingerprint: string): ProviderKeyRecord =>
  entry(state.keys, fingerprint, () => ({
    breaker: newBreaker(),
    dead: newPenalty(),
    routes: new Map(),
    bucket: newBucket(),
    quota: newCounter(),
    windows: { window_5h: [], window_1d: [], window_7d: [] },
    totals: { requests: 0, failures: 0, tokens: 0, usd: 0 },
    streak: { count: 0, at: 0 },
    turn: 0,
    credit: 0,
  }));

export const clientState = (state: PoolState, id: string): ClientState =>
  entry(state.clients, id, () => ({
    name: id,
    seenAt: state.clock.last,
    lastMinute: [],
    requests: newCounter(),
    tokens: newCounter(),
    cloudUsd: newCounter(),
  }));

function entry<T>(map: Map<string, T>, name: string, create: () => T): T {
  let value = map.get(name);
  if (value === undefined) {
    value = create();
    map.set(name, value);
  }
  return value;
}
