// A client key as the Ledger stores it, and what follows from the record and the time.

import type { ClientKey } from "../shared/admin-api.ts";
import type { Client, ClientLimits } from "../shared/client.ts";
import { DAY } from "../shared/time.ts";
import type { KeyRefusal } from "./refusals.ts";

export const WARN_BEFORE_MS = 7 * DAY;

export type KeyVerdict = { client: Client } | { refused: KeyRefusal };

export interface KeyVersion {
  number: number;
  hash: string;
  hint: string;
  expiresAt?: number;
}

export interface ClientKeyRecord {
  id: string;
  name: string;
  localOnly: boolean;
  tiers?: string[];
  limits?: ClientLimits;
  autoRotate: boolean;
  /** Of each version. */
  lifetimeMs?: number;
  createdAt: number;
  revokedAt?: number;
  lastUsedAt?: number;
  current: KeyVersion;
  /** Newest first. */
  earlier: KeyVersion[];
  /** The last event about the current version's expiry. */
  announced?: "expiring" | "expired";
}

export function stateOf(record: ClientKeyRecord, now: number): ClientKey["state"] {
  if (record.revokedAt !== undefined) return "revoked";
  if (now >= (record.current.expiresAt ?? Infinity)) return "expired";
  return now >= expiringFrom(record) ? "expiring" : "active";
}

/** A short-lived key is not expiring from its first moment, or it would rotate without end. */
export function expiringFrom({ current, lifetimeMs = Infinity }: ClientKeyRecord): number {
  return (current.expiresAt ?? Infinity) - Math.min(WARN_BEFORE_MS, lifetimeMs / 2);
}

export function hasSuccessor(record: ClientKeyRecord, now: number): boolean {
  return record.autoRotate && record.revokedAt === undefined && now >= expiringFrom(record);
}

export function verdictFor(record: ClientKeyRecord, { hash, expiresAt }: KeyVersion, now: number): KeyVerdict {
  if (record.revokedAt !== undefined) return { refused: "key_revoked" };
  if (now >= (expiresAt ?? Infinity)) return { refused: "key_expired" };
  const { id, name, localOnly, tiers, limits } = record;
  return { client: { id, name, keyHash: hash, localOnly, tiers, limits, expiresAt } };
}

export function describeKey(record: ClientKeyRecord, now: number): ClientKey {
  const graceEndsAt = Math.max(...record.earlier.map((version) => version.expiresAt ?? 0));
  return {
    id: record.id,
    name: record.name,
    state: stateOf(record, now),
    version: record.current.number,
    hint: record.current.hint,
    local_only: record.localOnly,
    tiers: record.tiers ?? null,
    limits: record.limits ?? {},
    auto_rotate: record.autoRotate,
    successor_ready: hasSuccessor(record, now),
    created_at: new Date(record.createdAt).toISOString(),
    expires_at: isoOrNull(record.current.expiresAt),
    grace_ends_at: graceEndsAt > now && record.revokedAt === undefined ? isoOrNull(graceEndsAt) : null,
    revoked_at: isoOrNull(record.revokedAt),
    last_used_at: isoOrNull(record.lastUsedAt),
  };
}

function isoOrNull(time: number | undefined): string | null {
  return time === undefined ? null : new Date(time).toISOString();
}
