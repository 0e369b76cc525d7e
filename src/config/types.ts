/** The configuration as the gateway sees it: checked, with every default filled in. Keys are those of hearthgate.yaml. */
export interface Config {
  providers: Record<string, Provider>;
  /** Includes `premium` when a cloud fallback is written. */
  tiers: Record<string, Target[]>;
  aliases: Record<string, string>;
  groups: Record<string, Group>;
  reliability: Reliability;
  fallback_reply: string | null;
  tool_calling: { auto_downgrade: boolean; unsupported_models: string[] };
  cache: {
    enabled: boolean;
    ttl_seconds: number;
    max_entries: number;
    semantic?: { provider: string; model: string; threshold: number };
  };
  events: { webhook?: { url: string; secret_env: string } };
}

export interface Provider {
  /** Its key under `providers`. */
  name: string;
  type: "agent" | "openai" | "openrouter";
  enabled: boolean;
  /** Has no trailing slash. */
  base_url: string;
  binding?: string;
  /** The local agent dials in, so `base_url` is not used. */
  link?: boolean;
  access?: { client_id_env: string; client_secret_env: string };
  max_concurrency: number;
  cloud: boolean;
  /** The file itself says `cloud: false`, which keeps even a LiteLLM's models local. */
  declaredLocal?: boolean;
  key_strategy: "round-robin" | "random" | "weighted" | "least-recently-used" | "least-failures" | "latency";
  rate_limit_cooldown: number;
  rate_limit_rps: number;
  error_rules: ErrorRule[];
  keys: ProviderKey[];
}

export type FailureClass = "backpressure" | "transient" | "billing" | "auth" | "model_unavailable" | "request";

export interface ErrorRule {
  status?: number;
  body_includes?: string;
  class: FailureClass;
}

export interface ProviderKey {
  label: string;
  key_env: string;
  weight: number;
  enabled: boolean;
  rate_limit_rps: number;
  rate_limit_burst: number;
  quota_limit: number;
  quota_period: "total" | "monthly" | "yearly";
  expires_at?: string;
  usage_window_limits: { window_5h: number; window_1d: number; window_7d: number };
}

export interface Target {
  provider: string;
  model: string;
  context_tokens?: number;
  /** The owner's price. Where it is absent, the price is looked up. */
  usd_per_million?: Partial<Price>;
  /** Request fields, used where the request has none. */
  params?: Record<string, unknown>;
  supports?: Supports;
}

/** US dollars for a million tokens. */
export interface Price {
  input: number;
  output: number;
}

/** What a model can do. An absent field is unknown. */
export interface Supports {
  tools?: boolean;
  vision?: boolean;
  thinking?: boolean;
}

export interface Group {
  tiers: string[];
  mode: "all" | "first" | "quorum";
}

export interface Reliability {
  loop_detection: {
    enabled: boolean;
    window_size: number;
    duplicate_threshold: number;
    similarity_threshold: number;
    max_nudges: number;
    exempt_tools: string[];
  };
  tool_validation: {
    enabled: boolean;
    max_retries: number;
    retry_with_correction: boolean;
    validate_json: boolean;
    validate_schema: boolean;
    validate_tool_names: boolean;
    validate_plausibility: boolean;
    repair: boolean;
  };
  runaway: { enabled: boolean; max_reasoning_tokens?: number };
  token_budget: {
    enabled: boolean;
    per_session: number;
    per_hour: number;
    max_output_tokens: number;
    policy: "warn_and_continue" | "escalate" | "hard_stop";
    cloud_usd_per_day: number | null;
  };
  escalation: {
    enabled: boolean;
    /** Ends in `premium` when a cloud fallback is written. */
    chain: string[];
    max_retries_before_escalate: number;
    escalate_on: ("tool_validation_failure" | "loop_detected" | "timeout" | "server_error")[];
    sticky_turns: number;
    on_overflow: "auto" | "cloud" | "error";
  };
  memory_pressure: { enabled: boolean; sustained_seconds: number; complex_prompt_tokens: number };
  retry: {
    max_retries: number;
    strategy: "exponential" | "linear" | "fixed";
    multiplier: number;
    jitter: "full" | "equal" | "decorrelated" | "none";
    initial_delay_seconds: number;
    max_delay_seconds: number;
  };
  circuit_breaker: {
    enabled: boolean;
    failure_threshold: number;
    failure_window_seconds: number;
    cooldown_seconds: number;
    probe_concurrency: number;
    success_threshold: number;
    health_probe_seconds: number;
  };
  key_cooldowns: { rate_limit_max_seconds: number; billing_seconds: number; billing_max_seconds: number };
  queue: { max_size: number; max_wait_seconds?: number };
  /** A limit that is absent is sized by the prompt and the model's speed. */
  timeouts: { first_token_seconds?: number; idle_seconds?: number; attempt_seconds?: number; total_seconds: number };
  streaming: { mode: "live" | "buffered"; commit_after_seconds: number; heartbeat_seconds: number };
}
