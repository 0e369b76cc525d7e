// The pool's part of GET /admin/status. Public JSON: times are ISO 8601, and a limit of null means none.
import type { Price, Provider, ProviderKey, Reliability, Supports } from "../config/types.ts";
import type { AgentModelList, Speed } from "./agent-protocol.ts";

export interface PoolStatus {
  /** In the order of the configuration file. */
  tiers: TierStatus[];
  providers: ProviderStatus[];
  queue: { waiting: number; max_size: number };
  budgets: BudgetsStatus;
  macs: MacStatus[];
  /** Clients that have been active in the last day. */
  clients: ClientUsage[];
}

export interface BreakerStatus {
  state: "closed" | "open" | "half_open";
  /** An admin holds it in this state. */
  forced: boolean;
  /** Recent failures since the last success. */
  failures: number;
  /** When an open breaker next lets a trial request through. */
  retry_at: string | null;
}

export interface TierStatus {
  name: string;
  /** `degraded` where only some of its targets are healthy, `down` where none is. */
  health: "healthy" | "degraded" | "down";
  targets: TargetStatus[];
}

/** What is known of a model. Null is unknown. */
export interface ModelStatus {
  context_tokens: number | null;
  supports: Supports;
  /** Tokens a second. */
  speed: Speed | null;
  loaded: boolean | null;
  /** Since its agent started. */
  loads: number | null;
}

export interface PriceStatus extends Price {
  /** `reported`: replies have cost more than the price that was known. `assumed`: no price could be had. */
  source: "configured" | "listed" | "reported" | "assumed";
}

export interface TargetStatus extends ModelStatus {
  provider: string;
  model: string;
  cloud: boolean;
  /** `degraded`: its breaker is not closed. `unavailable`: the model is missing, or its provider has no usable key. */
  health: "healthy" | "degraded" | "unavailable" | "disabled";
  /** Why it is not healthy. */
  reason: string | null;
  breaker: BreakerStatus;
  /** For a million tokens. Null for a local target, and for one on OpenRouter until its price has been asked for. */
  price: PriceStatus | null;
  in_flight: number;
}

export type PoolHealth = "healthy" | "degraded" | "critical" | "exhausted";

export interface ProviderStatus {
  name: string;
  type: Provider["type"];
  enabled: boolean;
  cloud: boolean;
  /** By the share of its enabled keys that can serve: all, more than half, half or fewer, none. */
  health: PoolHealth;
  in_flight: number;
  max_concurrency: number | null;
  waiting: number;
  keys: KeyStatus[];
}

export type KeyState =
  | "active"
  /** Rate-limited by the provider, for the models in `cooling`. */
  | "cooling"
  /** At its own quota or usage window. */
  | "limited"
  /** Its breaker is open. */
  | "open"
  /** The provider refused it, or it has no credit. */
  | "dead"
  | "disabled"
  | "expired"
  /** Its variable is unset or empty. */
  | "unset"
  /** Added at run time, and not readable with the present storage key. */
  | "unreadable";

export interface KeyStatus {
  label: string;
  source: "config" | "runtime";
  state: KeyState;
  reason: string | null;
  /** When it comes back by itself. */
  available_at: string | null;
  expires_at: string | null;
  breaker: BreakerStatus;
  cooling: { model: string; until: string }[];
  in_flight: number;
  requests: number;
  failures: number;
  tokens: number;
  usd: number;
  /** A moving average of the time to the first token. */
  latency_ms: number | null;
  last_used_at: string | null;
  quota: { used: number; limit: number | null; period: ProviderKey["quota_period"]; resets_at: string | null };
  /** The windows that have a limit. */
  windows: { name: keyof ProviderKey["usage_window_limits"]; used: number; limit: number }[];
  /** Requests left, as the provider's rate-limit headers last told it. */
  reported_remaining: number | null;
}

export interface BudgetStatus {
  spent: number;
  /** Held by calls in flight. */
  reserved: number;
  limit: number | null;
}

export interface BudgetsStatus {
  policy: Reliability["token_budget"]["policy"];
  /** Tokens in the last 60 minutes. */
  per_hour: BudgetStatus;
  /** US dollars since midnight UTC. */
  cloud_usd_per_day: BudgetStatus & { resets_at: string };
}

/** A provider of type `agent`. */
export interface MacStatus {
  provider: string;
  /** `unknown` until it has been asked something. */
  state: "online" | "offline" | "unknown";
  /** Why it is offline. */
  reason: string | null;
  last_seen_at: string | null;
  memory: {
    level: "normal" | "warning" | "critical" | "unknown";
    /** Complex requests go to the cloud. */
    sustained: boolean;
  };
  /** As of the last probe. */
  models: (ModelStatus & { id: string })[];
  /** The agent's own queue, as of the last probe. Null where the agent does not tell. */
  queue: NonNullable<AgentModelList["queue"]> | null;
  in_flight: number;
}

/** Since midnight UTC. */
export interface ClientUsage {
  id: string;
  name: string;
  requests_today: number;
  tokens_today: number;
  cloud_usd_today: number;
}
