// The client keys, inside the Ledger. Only hashes are kept, so the secret of a key that has rotated by itself is generated
// when the admin collects it.

import type { ClientKey, IssuedKey, NewClientKey } from "../shared/admin-api.ts";
import type { Doc, Documents } from "../shared/documents.ts";
import { GatewayError } from "../shared/errors.ts";
import type { GatewayEvent } from "../shared/events.ts";
import { randomId, sha256 } from "../shared/hash.ts";
import { DAY, HOUR } from "../shared/time.ts";
import { nextNoticeAt, takeNotice } from "./expiry.ts";
import { mintKey } from "./key-format.ts";
import {
  type ClientKeyRecord,
  describeKey,
  hasSuccessor,
  type KeyVerdict,
  type KeyVersion,
  verdictFor,
} from "./key-record.ts";

// All keys share one row, which holds 2 MB.
const MAX_KEYS = 500;
const MAX_EARLIER_VERSIONS = 8;

export interface KeyringDeps {
  documents: Documents;
  env: object;
  now(): number;
  emit(event: GatewayEvent): void;
  /** Asks for a call of `announce` at this time, in place of any earlier time. Infinity for none. */
  wakeAt(time: number): void;
}

export class Keyring {
  readonly #deps: KeyringDeps;
  readonly #doc: Doc<ClientKeyRecord[]>;
  readonly #byHash = new Map<string, [ClientKeyRecord, KeyVersion]>();

  constructor(deps: KeyringDeps) {
    this.#deps = deps;
    this.#doc = deps.documents.open("client-keys", () => []);
    this.#index();
  }

  verify(hash: string): KeyVerdict {
    const found = this.#byHash.get(hash);
    if (!found) return { refused: "invalid_api_key" };
    const now = this.#deps.now();
    const verdict = verdictFor(...found, now);
    if ("client" in verdict) this.#noteUse(found[0], now);
    return verdict;
  }

  list(): ClientKey[] {
    return this.#doc.value.map((record) => describeKey(record, this.#deps.now())).reverse();
  }

  async create(terms: NewClientKey): Promise<IssuedKey> {
    const lifetimeMs = terms.expires_in_days ? Math.ceil(terms.expires_in_days * DAY) : undefined;
    const { key, version } = await this.#mint(1, lifetimeMs);
    this.#makeRoom();
    const record: ClientKeyRecord = {
      id: randomId("key_").slice(0, 16),
      name: terms.name.trim(),
      localOnly: terms.local_only ?? false,
      tiers: terms.tiers ? [...new Set(terms.tiers)] : undefined,
      limits: terms.limits ?? undefined,
      autoRotate: terms.auto_rotate ?? false,
      lifetimeMs,
      createdAt: this.#deps.now(),
      current: version,
      earlier: [],
    };
    this.#doc.value.push(record);
    return { ...this.#saved(record), key };
  }

  async rotate(id: string, graceMs: number): Promise<IssuedKey> {
    const record = this.#unrevoked(id);
    const replaced = record.current;
    const { key, version } = await this.#mint(replaced.number + 1, record.lifetimeMs);
    // Another change may have come in while the key was being generated.
    if (this.#unrevoked(id).current !== replaced) throw mistake("key_changed", "The key was rotated a moment ago.");
    record.earlier = [replaced, ...record.earlier].slice(0, MAX_EARLIER_VERSIONS);
    for (const old of record.earlier) old.expiresAt = Math.min(old.expiresAt ?? Infinity, this.#deps.now() + graceMs);
    record.current = version;
    record.announced = undefined;
    return { ...this.#saved(record), key };
  }

  /** The version in use lasts until its own expiry. */
  collect(id: string): Promise<IssuedKey> {
    if (hasSuccessor(this.#unrevoked(id), this.#deps.now())) return this.rotate(id, Infinity);
    throw mistake("no_successor", "This key has no successor waiting. Rotate it to get a new version now.");
  }

  revoke(id: string): ClientKey {
    const record = this.#find(id);
    record.revokedAt ??= this.#deps.now();
    return this.#saved(record);
  }

  /** Emits the expiry events that are due. */
  announce(): void {
    for (const record of this.#doc.value) {
      const notice = takeNotice(record, this.#deps.now());
      if (notice) this.#deps.emit(notice);
    }
    this.#save();
  }

  async #mint(number: number, lifetimeMs: number | undefined): Promise<{ key: string; version: KeyVersion }> {
    const key = await mintKey(number, this.#deps.env);
    const expiresAt = lifetimeMs === undefined ? undefined : this.#deps.now() + lifetimeMs;
    return { key, version: { number, hash: await sha256(key), hint: key.slice(-4), expiresAt } };
  }

  #find(id: string): ClientKeyRecord {
    const record = this.#doc.value.find((candidate) => candidate.id === id);
    if (record) return record;
    throw new GatewayError("not_found_error", "No client key has this id. GET /admin/keys lists them.");
  }

  #unrevoked(id: string): ClientKeyRecord {
    const record = this.#find(id);
    if (record.revokedAt === undefined) return record;
    throw mistake("key_revoked", "This key has been revoked. Create a new one.");
  }

  #makeRoom(): void {
    const records = this.#doc.value;
    if (records.length < MAX_KEYS) return;
    const spare = records.findIndex((record) => record.revokedAt !== undefined);
    if (spare < 0) throw mistake("too_many_keys", `The gateway holds ${MAX_KEYS} client keys. Revoke one first.`);
    records.splice(spare, 1);
  }

  /** Exact in memory, and written at most once an hour. */
  #noteUse(record: ClientKeyRecord, now: number): void {
    if (Math.floor(now / HOUR) !== Math.floor((record.lastUsedAt ?? 0) / HOUR)) this.#doc.touch();
    record.lastUsedAt = now;
  }

  #saved(record: ClientKeyRecord): ClientKey {
    this.#save();
    return describeKey(record, this.#deps.now());
  }

  #save(): void {
    this.#index();
    this.#doc.touch();
    this.#deps.documents.flush();
    this.#deps.wakeAt(Math.min(...this.#doc.value.map(nextNoticeAt)));
  }

  #index(): void {
    this.#byHash.clear();
    for (const record of this.#doc.value)
      for (const version of [record.current, ...record.earlier]) this.#byHash.set(version.hash, [record, version]);
  }
}

function mistake(code: string, message: string): GatewayError {
  return new GatewayError("invalid_request_error", message, { code });
}
