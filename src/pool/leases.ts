// A lease's id holds its whole claim, so a settlement can be booked even after the lease has expired or a crash has
// lost it. A short list of settled leases catches duplicates.
import type { Config } from "../config/types.ts";
import { isObject, tryParse } from "../shared/json.ts";
import { SECOND } from "../shared/time.ts";
import type { Claim } from "./claim.ts";
import type { Clock } from "./clock.ts";
import { targetId } from "./ids.ts";
import type { PoolState } from "./state.ts";
import { RENEW_EVERY_MS } from "./types.ts";

const SETTLED_KEPT = 2048;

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
  /** Of the open leases, by id. */
  readonly #claims = new Map<string, Claim>();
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
      const claim = claimOf(id);
      if (claim) this.#hold(id, claim);
    }
  }

  entries(): Iterable<[id: string, claim: Claim]> {
    return this.#claims;
  }

  /** The calls in flight on a provider that began before call number `turn`. */
  ahead(provider: string, turn: number): number {
    let count = 0;
    for (const claim of this.#claims.values()) if (claim.provider === provider && claim.turn < turn) count++;
    return count;
  }

  held(holder: Holder, name = ""): Readonly<Held> {
    return this.#held[holder].get(name) ?? NOTHING;
  }

  /** Returns the lease's id. */
  open(claim: Claim): string {
    const id = JSON.stringify(claim);
    this.#state.leases.set(id, this.#clock.now() + this.#lifeMs);
    this.#hold(id, claim);
    return id;
  }

  /** A lease that had expired takes its slot back, since its call is evidently still running. */
  renew(id: string): Claim | undefined {
    const claim = this.#unsettled(id);
    if (!claim) return undefined;
    if (!this.#state.leases.delete(id)) this.#hold(id, claim);
    this.#state.leases.set(id, this.#clock.now() + this.#lifeMs);
    return claim;
  }

  /** Returns the claim the first time only. */
  close(id: string): Claim | undefined {
    const claim = this.#unsettled(id);
    if (!claim) return undefined;
    this.release(id);
    const { settled } = this.#state;
    settled.add(claim.nonce);
    if (settled.size > 2 * SETTLED_KEPT) this.#state.settled = new Set([...settled].slice(-SETTLED_KEPT));
    return claim;
  }

  /** Frees what an open lease holds, and returns its claim. It can still be renewed or settled. */
  release(id: string): Claim | undefined {
    const claim = this.#claims.get(id);
    this.#state.leases.delete(id);
    this.#claims.delete(id);
    if (claim) this.#tally(claim, -1);
    return claim;
  }

  expire(): Claim[] {
    const now = this.#clock.now();
    const expired: Claim[] = [];
    for (const [id, expiresAt] of this.#state.leases) {
      if (expiresAt > now) break;
      const claim = this.release(id);
      if (claim) expired.push(claim);
    }
    return expired;
  }

  nextExpiry(): number {
    return this.#state.leases.values().next().value ?? Infinity;
  }

  #unsettled(id: string): Claim | undefined {
    const claim = this.#claims.get(id) ?? claimOf(id);
    return claim && !this.#state.settled.has(claim.nonce) ? claim : undefined;
  }

  #hold(id: string, claim: Claim): void {
    this.#claims.set(id, claim);
    this.#tally(claim, 1);
  }

  #tally(claim: Claim, sign: 1 | -1): void {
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
