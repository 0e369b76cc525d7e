import type { Target } from "../../config/types.ts";
import type { Block } from "../block.ts";
import type { Site } from "../core.ts";
import type { PoolKey } from "../keys/ring.ts";
import type { Some } from "../keys/strategies.ts";
import type { AdmitRequest } from "../types.ts";

/** An admission in progress. It is planned again each time that it wakes in the queue. */
export interface Ticket {
  request: AdmitRequest;
  arrivedAt: number;
  /** It waits for nothing past this. */
  deadline: number;
  /** The Macs whose first probe it has waited for. */
  probed: string[];
}

export interface Skip extends Block {
  tier: string;
  provider: string;
  model: string;
  key: string | null;
  /** The request has given up on it, so it only tells when to come back. */
  avoided?: true;
}

/** A target that can take the call now, with any of `keys`. */
export interface Offer {
  tier: string;
  site: Site;
  target: Target;
  keys: Some<PoolKey>;
  maxTokens: number;
}

/** What a ticket sleeps until: a time, a free slot of one of these providers, or the end of a wait for reservations. */
export interface Wait {
  until: number;
  slots: Site[];
  reservations: (() => boolean)[];
  /** Macs to probe first. */
  probe: Site[];
}
