import type { OutputLimit } from "../access.ts";
import type { Block } from "../block.ts";
import type { PoolProvider } from "../core.ts";
import type { PoolKey } from "../keys/provider-keys.ts";
import type { Some } from "../keys/strategies.ts";
import type { KnownTarget } from "../model-lists.ts";
import type { Quote } from "../prices.ts";
import type { AdmitRequest } from "../types.ts";

/** An admission in progress. It is planned again each time that it wakes in the queue. */
export interface PendingRequest {
  request: AdmitRequest;
  arrivedAt: number;
  /** It waits for a local slot, or for reservations, until this. */
  deadline: number;
  /** It waits for a key or a cloud slot until this. */
  shortDeadline: number;
  /** The providers whose model lists it has waited for. */
  listed: string[];
}

export interface Skip extends Block {
  tier: string;
  provider: string;
  model: string;
  cloud: boolean;
  key: string | null;
  /** The request has given up on it, so it only tells when to come back. */
  avoided?: true;
}

/** A target that can take the call now, with any of `keys`. */
export interface Offer {
  tier: string;
  known: KnownTarget;
  keys: Some<PoolKey>;
  limit: OutputLimit;
  quote: Quote;
}

/** A request sleeps until the first of these. */
export interface Wait {
  until: number;
  /** One of these providers has a free slot. */
  slots: PoolProvider[];
  /** One of these returns true. */
  reservations: (() => boolean)[];
  /** All these providers have been asked for their model lists. */
  lists: PoolProvider[];
}
