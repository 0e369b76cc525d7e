// Cached replies, in the Ledger's database. Prompts are kept only as hashes and embeddings.
import type { Config } from "../config/types.ts";
import { SECOND } from "../shared/time.ts";

export const CACHE_TABLES = `
  CREATE TABLE cache (
    id INTEGER PRIMARY KEY,
    scope TEXT NOT NULL,
    question TEXT NOT NULL,
    embedding BLOB,
    answer TEXT NOT NULL,
    stored_at INTEGER NOT NULL
  );
  CREATE UNIQUE INDEX cache_by_question ON cache (scope, question);
`;

export interface CacheQuery {
  /** A hash of all that must be equal: the client, the model, the parameters and the messages before the last. */
  scope: string;
  /** A hash of the last message. */
  question: string;
  /** Of the last message, with length 1. Given this, the nearest question within the threshold is a hit. */
  embedding?: Float32Array<ArrayBuffer>;
}

export interface CacheEntry extends CacheQuery {
  answer: string;
}

export function createCacheStore(sql: SqlStorage, settings: Config["cache"], now: () => number) {
  const oldest = () => now() - settings.ttl_seconds * SECOND;

  function nearest(scope: string, embedding: Float32Array): string | undefined {
    const rows = sql.exec<{ question: string; embedding: ArrayBuffer }>(
      "SELECT question, embedding FROM cache WHERE scope = ? AND stored_at > ? AND embedding IS NOT NULL",
      scope,
      oldest(),
    );
    let best: { question?: string; similarity: number } = { similarity: settings.semantic?.threshold ?? Infinity };
    for (const row of rows) {
      const similarity = cosine(embedding, new Float32Array(row.embedding));
      if (similarity >= best.similarity) best = { question: row.question, similarity };
    }
    return best.question;
  }

  return {
    get({ scope, question, embedding }: CacheQuery): string | undefined {
      const wanted = (embedding && nearest(scope, embedding)) ?? question;
      const query = "SELECT answer FROM cache WHERE scope = ? AND question = ? AND stored_at > ?";
      return sql.exec<{ answer: string }>(query, scope, wanted, oldest()).toArray()[0]?.answer;
    },

    put({ scope, question, embedding, answer }: CacheEntry): void {
      const insert = "REPLACE INTO cache (scope, question, embedding, answer, stored_at) VALUES (?, ?, ?, ?, ?)";
      sql.exec(insert, scope, question, embedding?.buffer ?? null, answer, now());
      // Ids rise with time, so everything below the first fresh entry has expired. Neither search scans the table.
      sql.exec(
        `DELETE FROM cache WHERE id < max(
           last_insert_rowid() - ? + 1,
           coalesce((SELECT id FROM cache WHERE stored_at > ? ORDER BY id LIMIT 1), last_insert_rowid() + 1))`,
        settings.max_entries,
        oldest(),
      );
    },
  };
}

/** Both have length 1. */
function cosine(a: Float32Array, b: Float32Array): number {
  return a.length === b.length ? a.reduce((sum, value, i) => sum + value * (b[i] ?? 0), 0) : -1;
}
