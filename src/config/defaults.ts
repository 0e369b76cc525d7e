import type { Config, Price, Provider, ProviderKey, Reliability } from "./types.ts";

export const OPENROUTER_URL = "https://openrouter.ai/api/v1";

export const PROVIDER_DEFAULTS = {
  enabled: true,
  max_concurrency: 0,
  key_strategy: "round-robin",
  rate_limit_cooldown: 60,
  rate_limit_rps: 0,
  error_rules: [],
} satisfies Partial<Provider>;

export const KEY_DEFAULTS = {
  weight: 1,
  enabled: true,
  rate_limit_rps: 0,
  rate_limit_burst: 0,
  quota_limit: 0,
  quota_period: "total",
  usage_window_limits: { window_5h: 0, window_1d: 0, window_7d: 0 },
} satisfies Partial<ProviderKey>;

/** For a cloud model whose price is neither configured nor listed. */
export const ASSUMED_PRICE: Price = { input: 3, output: 15 };

export const SEMANTIC_THRESHOLD = 0.92;

/** The tier that `cloud_fallback` adds. */
export const CLOUD_TIER = "premium";

export const CLOUD_FALLBACK_DEFAULTS = {
  provider: "openrouter",
  model: "anthropic/claude-sonnet-4.6",
  api_key_env: "OPENROUTER_API_KEY",
};

const reliability: Reliability = {
  loop_detection: {
    enabled: true,
    window_size: 10,
    duplicate_threshold: 3,
    similarity_threshold: 0.95,
    max_nudges: 0,
    exempt_tools: [],
  },
  tool_validation: {
    enabled: true,
    max_retries: 3,
    retry_with_correction: true,
    validate_json: true,
    validate_schema: true,
    validate_tool_names: true,
    validate_plausibility: true,
    repair: true,
  },
  runaway: { enabled: true },
  token_budget: {
    enabled: true,
    per_session: 500_000,
    per_hour: 2_000_000,
    max_output_tokens: 16_384,
    policy: "warn_and_continue",
    cloud_usd_per_day: 10,
  },
  escalation: {
    enabled: true,
    chain: [],
    max_retries_before_escalate: 3,
    escalate_on: ["tool_validation_failure", "loop_detected", "timeout", "server_error"],
    sticky_turns: 3,
    on_overflow: "auto",
  },
  memory_pressure: { enabled: true, sustained_seconds: 60, complex_prompt_tokens: 8000 },
  retry: {
    max_retries: 1,
    strategy: "exponential",
    multiplier: 2,
    jitter: "full",
    initial_delay_seconds: 0.25,
    max_delay_seconds: 30,
  },
  circuit_breaker: {
    enabled: true,
    failure_threshold: 3,
    failure_window_seconds: 600,
    cooldown_seconds: 120,
    probe_concurrency: 1,
    success_threshold: 1,
    health_probe_seconds: 30,
  },
  key_cooldowns: { rate_limit_max_seconds: 3600, billing_seconds: 18_000, billing_max_seconds: 86_400 },
  queue: { max_size: 1000 },
  timeouts: { total_seconds: 3600 },
  streaming: { mode: "live", commit_after_seconds: 15, heartbeat_seconds: 5 },
};

export const CONFIG_DEFAULTS: Omit<Config, "providers" | "tiers"> = {
  aliases: {},
  groups: {},
  reliability,
  fallback_reply: null,
  tool_calling: { auto_downgrade: true, unsupported_models: [] },
  cache: { enabled: false, ttl_seconds: 86_400, max_entries: 1000 },
  events: {},
};
