// A lease's id spells out what it claims. So its settlement can be booked in full even after the lease has expired, or
// was lost with the last unwritten moment before a crash; and a short list of settled leases catches duplicates.
import type { Config } from "../config/types.ts";
import { isObject, tryParse } from "../shared/json.ts";
import { SECOND } from "../shared/time.ts";
import type { Clock } from "./clock.ts";
import { targetId } from "./core.ts";
import type { PoolState } from "./state.ts";
import { RENEW_EVERY_MS } from "./types.ts";

const SETTLED_KEPT = 2048;
/** Reservations add up in whole billionths of a dollar, so that releasing them all leaves exactly nothing. */
export const NANO = 1e9;

export interface Claim {
  nonce: string;
  request: string;
  client: string;
  /** The client's daily limits on tokens and cloud dollars, to announce when they are reached. */
  limits: { tokens?: number; usd?: number };
  provider: string;
  model: string;
  cloud: boolean;
  /** The key's fingerprint. */
  key: string;
  /** The number of this call among those of its key to its model. */
  call: number;
  /** Its number among all calls. */
  turn: number;
  tokens: number;
  nanoUsd: number;
  /** The half-open breakers that it is a trial for. */
  trials: string[];
}

/** What the leases in flight hold between them. */
interface Held {
  calls: number;
  tokens: number;
  nanoUsd: number;
}

type Holder = "all" | "client" | "provider" | "target" | "key" | "trial";

const NOTHING: Readonly<Held> = { calls: 0, tokens: 0, nanoUsd: 0 };

export class Leases {
  readonly #state: PoolState;
  readonly #clock: Clock;
  readonly #lifeMs: number;
  readonly #held: Record<Holder, Map<string, Held>> = {
    all: new Map(),
    client: new Map(),
    provider: new Map(),
    target: new Map(),
    key: new Map(),
    trial: new Map(),
  };

  constructor(state: PoolState, clock: Clock, config: Config) {
    this.#state = state;
    this.#clock = clock;
    this.#lifeMs = Math.min(
      2.5 * RENEW_EVERY_MS,
      ((config.reliability.timeouts.attempt_seconds ?? Infinity) + 1) * SECOND,
    );
    const latest = clock.now() + this.#lifeMs;
    for (const [id, expiresAt] of state.leases) {
      // Keeps the expiries in order where a new configuration has shortened a lease's life.
      state.leases.set(id, Math.min(expiresAt, latest));
      this.#tally(claimOf(id), 1);
    }
  }

  held(holder: Holder, name = ""): Readonly<Held> {
    return this.#held[holder].get(name) ?? NOTHING;
  }

  /** Returns the lease's id. */
  open(claim: Claim): string {
    const id = JSON.stringify(claim);
    this.#state.leases.set(id, this.#clock.now() + this.#lifeMs);
    this.#tally(claim, 1);
    return id;
  }

  /** A lease that had expired takes its slot back, since its call is evidently still running. */
  renew(id: string): void {
    const claim = this.#unsettled(id);
    if (!claim) return;
    if (!this.#state.leases.delete(id)) this.#tally(claim, 1);
    this.#state.leases.set(id, this.#clock.now() + this.#lifeMs);
  }

  /** Returns the claim the first time only. */
  close(id: string): Claim | undefined {
    const claim = this.#unsettled(id);
    if (!claim) return undefined;
    const { leases, settled } = this.#state;
    if (leases.delete(id)) this.#tally(claim, -1);
    settled.add(claim.nonce);
    if (settled.size > 2 * SETTLED_KEPT) this.#state.settled = new Set([...settled].slice(-SETTLED_KEPT));
    return claim;
  }

  expire(): void {
    const now = this.#clock.now();
    for (const [id, expiresAt] of this.#state.leases) {
      if (expiresAt > now) return;
      this.#state.leases.delete(id);
      this.#tally(claimOf(id), -1);
    }
  }

  nextExpiry(): number {
    return this.#state.leases.values().next().value ?? Infinity;
  }

  #unsettled(id: string): Claim | undefined {
    const claim = claimOf(id);
    return claim && !this.#state.settled.has(claim.nonce) ? claim : undefined;
  }

  #tally(claim: Claim | undefined, sign: 1 | -1): void {
    if (!claim) return;
    const add = (holder: Holder, name: string) => {
      const { calls, tokens, nanoUsd } = this.held(holder, name);
      if (calls + sign === 0) this.#held[holder].delete(name);
      else
        this.#held[holder].set(name, {
          calls: calls + sign,
          tokens: tokens + sign * claim.tokens,
          nanoUsd: nanoUsd + sign * claim.nanoUsd,
        });
    };
    add("all", "");
    add("client", claim.client);
    add("provider", claim.provider);
    add("target", targetId(claim.provider, claim.model));
    add("key", claim.key);
    for (const breaker of claim.trials) add("trial", breaker);
  }
}

function claimOf(id: string): Claim | undefined {
  const claim = tryParse(id);
  return isObject(claim) && typeof claim.nonce === "string" ? (claim as unknown as Claim) : undefined;
}
