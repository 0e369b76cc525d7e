import type { Attempt, Cause } from "./attempts.ts";

export type EventType =
  | "repair"
  | "retry"
  | "escalation"
  | "loop"
  | "runaway"
  | "budget"
  | "breaker"
  | "key"
  | "pool"
  | "queue"
  | "memory_pressure"
  | "mac"
  | "client_key"
  | "warning"
  | "admin";

/** One reliability decision. It holds no prompt, reply or secret. */
export interface GatewayEvent {
  type: EventType;
  /** One sentence for the owner. */
  message: string;
  requestId?: string;
  /** Set on the events that also go to the webhook. */
  alert?: "key_dead" | "pool_exhausted" | "budget_hit" | "mac_offline";
  data?: Record<string, string | number | boolean | null>;
}

/** What a Session object tells the Ledger when a request ends. */
export interface RequestReport {
  requestId: string;
  startedAt: number;
  latencyMs: number;
  api: "chat" | "responses" | "messages" | "embeddings";
  client: { id: string; name: string };
  /** `object` is the name of the Session object; `id` is the client's own id, or a hash where it is derived. */
  session: { object: string; id: string; derived: boolean };
  /** `ok`, `cache_hit`, `fallback_reply`, `cancelled`, or the type of the error that the client got. */
  result: string;
  /** The tier that answered. */
  tier?: string;
  cloud: boolean;
  /** Why the request went to the cloud, if it did. */
  cause?: Cause;
  /** Over all attempts. */
  tokens: number;
  usd: number;
  attempts: ReportedAttempt[];
  repairs: string[];
  events: GatewayEvent[];
}

export interface ReportedAttempt extends Attempt {
  /** How the attempt's tool calls fared, where it made any. */
  calls?: "valid" | "repaired" | "rejected";
  cause?: Cause;
  /** The target is paid for. */
  cloud?: boolean;
}

/** One conversation's state, as a Session object's `inspect()` gives it. */
export interface ConversationSummary {
  id: string;
  turns: number;
  tokens: number;
  lastSeenAt: number;
  stickyTier: string | null;
  /** The `escalate` budget policy has moved it to the cheapest local tier. */
  demoted: boolean;
}
