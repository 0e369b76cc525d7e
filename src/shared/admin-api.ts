// The JSON of the admin API. Times are ISO 8601. A failure is `{ error: { type, code, message } }`.
// Names, session ids, messages and reasons come from users and models: show them as text.

import type { Cause } from "./attempts.ts";
import type { ClientLimits } from "./client.ts";
import type { EventType, GatewayEvent, ReportedAttempt, RequestReport } from "./events.ts";
import type { MacStatus, PoolStatus } from "./pool-status.ts";

/** GET /admin/status */
export interface Status extends PoolStatus {
  time: string;
  /** The gateway's release of Hearthgate. */
  version: string;
  macs: MacWithLink[];
  /** Null where the gateway does not run on Cloudflare. */
  object_hours: ObjectHours | null;
}

export interface MacWithLink extends MacStatus {
  /** Null for a Mac that is reached through a tunnel. `unknown`: its Link object did not answer. */
  link: { state: "linked" | "down" | "unknown"; version: string | null; since: string | null } | null;
}

/** How long the gateway's Durable Objects have been awake since midnight UTC, all added up. */
export interface ObjectHours {
  estimated: number;
  /** The free plan's allowance for a day. A paid plan has no such limit. */
  free_limit: number;
  /** At 80% of it, or more. */
  near_limit: boolean;
  resets_at: string;
}

/** The body of POST /admin/keys. */
export interface NewClientKey {
  name: string;
  expires_in_days?: number | null;
  /** Needs `expires_in_days`. */
  auto_rotate?: boolean;
  local_only?: boolean;
  tiers?: string[] | null;
  limits?: ClientLimits | null;
}

/** Also the answer of DELETE /admin/keys/:id. */
export interface ClientKey {
  id: string;
  name: string;
  /** `expiring` still works. */
  state: "active" | "expiring" | "expired" | "revoked";
  version: number;
  /** The newest version's last four characters. */
  hint: string;
  local_only: boolean;
  /** Null for all. */
  tiers: string[] | null;
  limits: ClientLimits;
  auto_rotate: boolean;
  /** It has rotated by itself, and POST /admin/keys/:id/collect hands out the new version. */
  successor_ready: boolean;
  created_at: string;
  expires_at: string | null;
  /** Until when an older version still works. */
  grace_ends_at: string | null;
  revoked_at: string | null;
  last_used_at: string | null;
}

/** POST /admin/keys, /admin/keys/:id/rotate and /admin/keys/:id/collect. `key` is never shown again. */
export interface IssuedKey extends ClientKey {
  key: string;
}

/** GET /admin/keys, newest first. Today's usage is in `Status.clients`, by the same id. */
export interface KeyList {
  keys: ClientKey[];
}

export interface EventRecord {
  /** Rises with time, with gaps. */
  id: number;
  time: string;
  type: EventType;
  message: string;
  request_id: string | null;
  /** The id of the client key, and of the session under /admin/sessions, where a request caused it. */
  client: string | null;
  session: string | null;
  alert: NonNullable<GatewayEvent["alert"]> | null;
  data: NonNullable<GatewayEvent["data"]>;
}

/**
 * GET /admin/events?type=a,b&request_id=&client=&session=&since=&limit=&before=&after=
 * Newest first, or with `after` oldest first.
 */
export interface EventPage {
  events: EventRecord[];
  /** More events match, beyond the last one given. */
  has_more: boolean;
  /** Pass as `before` for older events; null at the end, and with `after`. */
  next_before: number | null;
  /** Pass as `after` for what has happened since. */
  cursor: number;
}

export interface RequestRecord {
  request_id: string;
  started_at: string;
  latency_ms: number;
  api: RequestReport["api"];
  client: { id: string; name: string };
  session: { id: string; name: string };
  /** `ok`, `cache_hit`, `fallback_reply`, `cancelled`, or the type of the error that the client got. */
  result: string;
  tier: string | null;
  cloud: boolean;
  /** Why it made a cloud call, if it did. */
  cause?: Cause;
  tokens: number;
  usd: number;
  repairs: string[];
  attempts: ReportedAttempt[];
}

/** GET /admin/requests/:id. A request is known once it has ended. */
export interface RequestTimeline extends RequestRecord {
  /** Oldest first. */
  events: EventRecord[];
}

export interface SessionSummary {
  /** Safe in a URL. */
  id: string;
  /** The id that the client sent, or a hash where it is `derived` from the first message. */
  name: string;
  derived: boolean;
  client: { id: string; name: string };
  /** Since the last reset. */
  requests: number;
  tokens: number;
  usd: number;
  last_tier: string | null;
  last_result: string;
  last_seen_at: string;
}

/** GET /admin/sessions?client=&limit=, most recently used first. */
export interface SessionList {
  sessions: SessionSummary[];
  total: number;
}

/** GET /admin/sessions/:id */
export interface SessionDetail extends SessionSummary {
  conversations: {
    id: string;
    turns: number;
    tokens: number;
    last_seen_at: string;
    sticky_tier: string | null;
    demoted: boolean;
  }[];
}

/** POST /admin/sessions/:id/reset, and every change under /admin/providers and /admin/budgets. */
export interface Done {
  ok: true;
}

export type StatsRange = "1h" | "24h" | "7d" | "30d";

/** `unknown` is for what an older release recorded. */
export type CloudCause = Cause | "embeddings" | "unknown";

export interface CloudUse {
  /** Turns that a cloud tier answered. */
  turns: number;
  /** Also of requests that failed, or that a local tier answered in the end. */
  usd: number;
}

export interface Figures {
  /** Everything that reached a session: failures, hang-ups and embeddings too. */
  requests: number;
  /** Requests that ended in an error or in the fallback reply. */
  failed: number;
  /** Answered requests, without embeddings. */
  turns: number;
  local_turns: number;
  /** `local_turns / turns`; null without turns. */
  local_share: number | null;
  /** Turns that were answered only thanks to a repair, a retry or another tier. */
  rescued: number;
  /** Those of them that a local tier answered. */
  rescued_locally: number;
  tokens: number;
  cloud_usd: number;
  /** Answered requests, by the tier that answered. */
  by_tier: Record<string, number>;
  /** Adds up to `rescued`. A cause is `repair` or an escalation reason. */
  rescues_by_cause: Record<string, number>;
  /** Adds up to `rescued_locally`. */
  local_rescues_by_cause: Record<string, number>;
  /** By CloudCause. Adds up to `turns - local_turns` and to `cloud_usd`. */
  cloud_by_cause: Record<string, CloudUse>;
  /** Of whole turns, estimated from a histogram; null without turns. */
  latency_ms: { p50: number; p95: number } | null;
}

/** Replies with tool calls, by how the calls fared. */
export interface ModelFigures {
  model: string;
  valid: number;
  repaired: number;
  rejected: number;
}

/** GET /admin/stats?range=24h */
export interface Stats {
  range: StatsRange;
  step_seconds: number;
  totals: Figures;
  /** Since midnight UTC, whatever the range. A cap of null means none. */
  cloud_today: { spent_usd: number; cap_usd: number | null; resets_at: string };
  /** One point for each step of the range, oldest first, empty ones too. `time` is the step's start. */
  series: (Figures & { time: string })[];
  /** Most calls first. */
  models: ModelFigures[];
}
