// A crash can lose the latest changes. A write holds back every outgoing message until it is on disk, so changes
// are made in memory and written together a little later. The timer also keeps the object alive until they are.
import type { Doc, Documents } from "../src/shared/documents.ts";

const FLUSH_AFTER_MS = 500;
const VERSION_KEY = "schema_version";

/** Entry N takes an object's storage from version N to N + 1. Add new ones at the end; never edit a released one. */
export type Migration = (storage: DurableObjectStorage) => void;

export class Store implements Documents {
  readonly #storage: DurableObjectStorage;
  readonly #migrations: Migration[];
  readonly #docs = new Map<string, Doc<unknown>>();
  readonly #pending = new Set<() => void>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #version: number;

  constructor(storage: DurableObjectStorage, migrations: Migration[]) {
    this.#storage = storage;
    this.#migrations = migrations;
    this.#version = storage.kv.get<number>(VERSION_KEY) ?? 0;
    if (this.#version > migrations.length) {
      throw new Error(`The stored state has version ${this.#version}, from a newer Hearthgate. Upgrade to open it.`);
    }
    // Empty storage waits for its first write, so that an object which stores nothing leaves nothing behind.
    if (this.#version > 0) this.migrate();
  }

  migrate(): void {
    if (this.#version === this.#migrations.length) return;
    this.#storage.transactionSync(() => {
      for (const step of this.#migrations.slice(this.#version)) step(this.#storage);
      this.#storage.kv.put(VERSION_KEY, this.#migrations.length);
    });
    this.#version = this.#migrations.length;
  }

  open<T>(name: string, initial: () => T): Doc<T> {
    const known = this.#docs.get(name);
    if (known) return known as Doc<T>;
    // A request in flight may still hold a document that has been removed.
    const write = () => this.#docs.get(name) === doc && this.#storage.kv.put(name, doc.value);
    const doc: Doc<T> = {
      value: (this.#version > 0 ? this.#storage.kv.get<T>(name) : undefined) ?? initial(),
      touch: () => this.withNextFlush(write),
    };
    this.#docs.set(name, doc);
    return doc;
  }

  names(prefix: string): string[] {
    return this.#version > 0 ? Array.from(this.#storage.kv.list({ prefix }), ([name]) => name) : [];
  }

  remove(name: string): void {
    this.#docs.delete(name);
    if (this.#version > 0) this.#storage.kv.delete(name);
  }

  withNextFlush(write: () => void): void {
    this.#pending.add(write);
    this.#timer ??= setTimeout(() => this.flush(), FLUSH_AFTER_MS);
  }

  flush(): void {
    const writes = this.#takePending();
    if (writes.length > 0) this.migrate();
    for (const write of writes) write();
  }

  /** Deletes everything, on disk and in memory. */
  async clear(): Promise<void> {
    this.#takePending();
    this.#docs.clear();
    this.#version = 0;
    await this.#storage.deleteAll();
  }

  #takePending(): (() => void)[] {
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    this.#timer = undefined;
    const writes = [...this.#pending];
    this.#pending.clear();
    return writes;
  }
}
