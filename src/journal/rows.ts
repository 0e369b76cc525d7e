// The journal's share of the free plan's 100,000 rows a day, as a token bucket. Within it, a change is written with the
// next flush. Past it, changes wait a few seconds and are written together, so a burst is stored later, in fewer rows.
import type { Documents } from "../shared/documents.ts";

/** With the 17,280 rows that are refilled in a day, no 24 hours exceed 20,000. */
const BURST_ROWS = 2700;
const MS_PER_ROW = 5000;

export interface KeyValue {
  get<T>(name: string): T | undefined;
  put(name: string, value: unknown): void;
}

/** The bucket, as the time at which it is full again. */
export interface Allowance {
  fullAt: number;
}

export interface RowsDeps {
  kv: KeyValue;
  documents: Pick<Documents, "withNextFlush">;
  now(): number;
}

/** What a part of the journal may do with storage. */
export interface Rows {
  get<T>(name: string): T | undefined;
  /** Only from a `write` that was given to `changed`. */
  put(name: string, value: unknown): void;
  /** The head has changed. `write` runs before the head is stored, once however often it was passed. */
  changed(write?: () => void): void;
}

/** `head` is all the state that changes with every request. It is stored as one row. */
export function limitRowWrites({ kv, documents, now }: RowsDeps, name: string, head: { allowance: Allowance }): Rows {
  const { allowance } = head;
  const pending = new Set<() => void>();
  let scheduled = false;

  function put(key: string, value: unknown): void {
    allowance.fullAt = Math.max(allowance.fullAt, now()) + MS_PER_ROW;
    kv.put(key, value);
  }

  function flush(): void {
    scheduled = false;
    const writes = [...pending];
    pending.clear();
    for (const write of writes) write();
    put(name, head);
  }

  function changed(write?: () => void): void {
    if (write) pending.add(write);
    if (scheduled) return;
    scheduled = true;
    const wait = allowance.fullAt - BURST_ROWS * MS_PER_ROW - now();
    // The timer keeps the object in memory until the write, and no longer.
    if (wait > 0) setTimeout(() => documents.withNextFlush(flush), wait);
    else documents.withNextFlush(flush);
  }

  return { get: (key) => kv.get(key), put, changed };
}
