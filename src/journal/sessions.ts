// The sessions seen lately, since Durable Objects cannot be listed. Those in use are kept in the journal's head, which
// is written anyway, and move to a row of their own in batches.
import type { SessionSummary } from "../shared/admin-api.ts";
import type { RequestReport } from "../shared/events.ts";
import { fingerprint } from "../shared/hash.ts";
import type { Rows } from "./rows.ts";

const ROW = "journal:sessions";
const MAX_IN_HEAD = 64;
const MAX_IN_ROW = 500;

/** By the name of the Session object, least recently used first. */
export type Sessions = Map<string, SessionSummary>;

export class SessionIndex {
  readonly #recent: Sessions;
  readonly #rows: Rows;
  #loaded: Sessions | undefined;

  constructor(recent: Sessions, rows: Rows) {
    this.#recent = recent;
    this.#rows = rows;
  }

  note({ session, client, tokens, usd, tier, result }: RequestReport, now: number): SessionSummary {
    const earlier = this.#find(session.object);
    const summary: SessionSummary = {
      id: earlier?.id ?? `ses_${fingerprint(session.object)}`,
      name: session.id,
      derived: session.derived,
      client: { id: client.id, name: client.name },
      requests: (earlier?.requests ?? 0) + 1,
      tokens: (earlier?.tokens ?? 0) + tokens,
      usd: (earlier?.usd ?? 0) + usd,
      last_tier: tier ?? earlier?.last_tier ?? null,
      last_result: result,
      last_seen_at: new Date(now).toISOString(),
    };
    this.#keep(session.object, summary);
    return summary;
  }

  /** Most recently used first. */
  list(): { object: string; summary: SessionSummary }[] {
    const older = [...this.#older].filter(([object]) => !this.#recent.has(object));
    return [...older, ...this.#recent].reverse().map(([object, summary]) => ({ object, summary }));
  }

  reset(object: string): void {
    const summary = this.#find(object);
    if (!summary) return;
    Object.assign(summary, { requests: 0, tokens: 0, usd: 0 });
    this.#rows.changed(this.#recent.has(object) ? undefined : this.#write);
  }

  get #older(): Sessions {
    this.#loaded ??= this.#rows.get<Sessions>(ROW) ?? new Map();
    return this.#loaded;
  }

  #find(object: string): SessionSummary | undefined {
    return this.#recent.get(object) ?? this.#older.get(object);
  }

  #keep(object: string, summary: SessionSummary): void {
    putLast(this.#recent, object, summary);
    if (this.#recent.size <= MAX_IN_HEAD) return;
    const older = this.#older;
    for (const entry of this.#recent) putLast(older, ...entry);
    this.#recent.clear();
    for (const oldest of older.keys()) {
      if (older.size <= MAX_IN_ROW) break;
      older.delete(oldest);
    }
    this.#rows.changed(this.#write);
  }

  readonly #write = (): void => this.#rows.put(ROW, this.#older);
}

function putLast(sessions: Sessions, object: string, summary: SessionSummary): void {
  sessions.delete(object);
  sessions.set(object, summary);
}
