// What the Ledger object gives the pool, and what it gets.
import type { Config, ProviderKey } from "../config/types.ts";
import type { Client } from "../shared/client.ts";
import type { Documents } from "../shared/documents.ts";
import type { GatewayEvent } from "../shared/events.ts";
import type { PoolStatus } from "../shared/pool-status.ts";
import type { Timers } from "../shared/timers.ts";
import type { Checks } from "./checks.ts";
import type { Admission, AdmitRequest, Renewal, Settlement, TierDescriptions } from "./types.ts";

export interface PoolDeps {
  config: Config;
  /** Secrets by name. */
  env: object;
  documents: Documents;
  checks: Checks;
  /** The ids of the requests that a Session object is running. */
  running(session: string): Promise<string[]>;
  /** Why a client's key no longer works, if so. */
  keyRefusal(client: Pick<Client, "keyHash">): Admission["refusal"];
  emit(event: GatewayEvent): void;
  /** The real clock, randomness and timers stand in for these three when they are left out. */
  now?: () => number;
  random?: () => number;
  timers?: Timers;
}

/** `auto` hands the breaker back to the pool, closed. */
export type BreakerMode = "open" | "closed" | "auto";

export type SharedBudget = "per_hour" | "cloud_usd_per_day";

/** A provider key added at run time: its value, and the settings of a key in hearthgate.yaml. */
export interface NewKey extends Partial<Omit<ProviderKey, "label" | "key_env" | "usage_window_limits">> {
  label: string;
  key: string;
  usage_window_limits?: Partial<ProviderKey["usage_window_limits"]>;
}

/** Each change is on disk when it returns. A mistake throws a GatewayError. The caller records the `admin` event. */
export interface PoolAdmin {
  forceTarget(provider: string, model: string, mode: BreakerMode): void;
  /** `closed` and `auto` also end the key's cooldowns. */
  forceKey(provider: string, label: string, mode: BreakerMode): void;
  /** Clears the key's quota and usage windows. */
  resetQuota(provider: string, label: string): void;
  resetBudget(budget: SharedBudget): void;
  addKey(provider: string, key: NewKey): Promise<void>;
  setKeyEnabled(provider: string, label: string, enabled: boolean): void;
  /** Only a key that was added at run time. */
  removeKey(provider: string, label: string): void;
}

export interface Pool extends PoolAdmin {
  admit(request: AdmitRequest): Promise<Admission>;
  settle(settlement: Settlement): void;
  /** `streaming`: the model has begun to answer. */
  renew(leaseId: string, streaming?: boolean, generationId?: string): Renewal;
  /** The client hung up: its waiting admissions end without a lease. Leases already handed out are settled as usual. */
  abandon(requestId: string): void;
  /** Refuses waiting requests whose client key no longer works. Returns those that hold a lease, by Session. */
  dropRevoked(): Map<string, string[]>;
  /** A Mac has just connected, so it need not wait for the next health probe. */
  probeNow(provider: string): void;
  /** Fetches model lists first where they are old. */
  describeTiers(): Promise<TierDescriptions>;
  /** Brings what `status` shows up to date, within a second. */
  refreshStatus(): Promise<void>;
  status(): PoolStatus;
}
