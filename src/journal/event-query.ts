import type { EventPage, EventRecord } from "../shared/admin-api.ts";
import { firstIdAt, type PagedLog } from "./paged-log.ts";

export interface EventQuery {
  limit: number;
  types?: string[];
  requestId?: string;
  client?: string;
  session?: string;
  /** Epoch milliseconds. */
  since?: number;
  before?: number;
  after?: number;
}

export function queryEvents(log: PagedLog<EventRecord>, query: EventQuery): EventPage {
  const { limit, types, requestId, client, session, since = 0, before, after } = query;
  const following = after !== undefined;
  const found = log
    .scan({
      order: following ? "oldest" : "newest",
      after: Math.max(after ?? 0, firstIdAt(since) - 1),
      before,
      mentioning: requestId ?? session ?? client ?? (types?.length === 1 ? types[0] : undefined),
    })
    .filter(
      (event) =>
        (!types || types.includes(event.type)) &&
        (!requestId || event.request_id === requestId) &&
        (!client || event.client === client) &&
        (!session || event.session === session),
    )
    .take(limit + 1)
    .toArray();
  const events = found.slice(0, limit);
  const stoppedAt = found.length > limit ? events.at(-1)?.id : undefined;
  return {
    events,
    has_more: stoppedAt !== undefined,
    next_before: following ? null : (stoppedAt ?? null),
    cursor: (following ? stoppedAt : undefined) ?? log.lastId,
  };
}
