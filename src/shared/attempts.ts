export type EscalationReason =
  | "tool_validation_failure"
  | "loop_detected"
  | "timeout"
  | "server_error"
  | "rate_limited"
  | "circuit_open"
  | "context_overflow"
  | "runaway_output"
  | "memory_pressure"
  | "model_unavailable"
  | "upstream_refused";

export type Outcome =
  "success" | "failed" | "rejected" | "deferred_backpressure" | "preempted_open" | "preempted_limited";

/** One upstream call, or one skip of a target or key, as the client is told of it. */
export interface Attempt {
  tier: string;
  model: string;
  /** The provider key's label, or null where the provider needs none. */
  key: string | null;
  latency_ms: number;
  outcome: Outcome;
  category?: EscalationReason | "budget_exceeded" | "cancelled";
  /** For people. It is also stored, so it holds no prompt, reply, secret or internal address. */
  reason?: string;
}

/** The `hearthgate` field of a final chunk or body. */
export interface Story {
  tier: string;
  attempts: Attempt[];
  /** These repeat headers that a stream may have sent too early to carry. */
  repairs?: string[];
  loop_warning?: string;
}
