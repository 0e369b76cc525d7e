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

/** Why a target was passed over or failed, in the groups that an owner can act on. */
export type Cause =
  /** The Mac is asleep or cannot be reached. */
  | "offline"
  /** The model's replies failed the guards. */
  | "guards"
  /** The prompt or the reply does not fit its context. */
  | "context"
  /** It cannot call tools or see images. */
  | "capability"
  /** The wait for a slot or a key ran out. */
  | "busy"
  | "memory"
  /** The server failed, timed out or lacks the model, or its breaker is open. */
  | "server"
  /** The server refused this request. */
  | "refused"
  /** The client asked for a cloud tier, or the chain has no local one. */
  | "asked";

/** The target is healthy, but cannot take this request. */
export const isUnfit = (cause: Cause | undefined) => cause === "context" || cause === "capability";

export type AttemptOutcome =
  "success" | "failed" | "rejected" | "deferred_backpressure" | "preempted_open" | "preempted_limited";

/** One upstream call, or one skip of a target or key, as the client is told of it. */
export interface Attempt {
  tier: string;
  model: string;
  /** The provider key's label, or null where the provider needs none. */
  key: string | null;
  latency_ms: number;
  outcome: AttemptOutcome;
  category?: EscalationReason | "budget_exceeded" | "cancelled";
  /** For people. It is also stored, so it holds no prompt, reply, secret or internal address. */
  reason?: string;
}

/** The `hearthgate` field of a final chunk or body. */
export interface GatewayInfo {
  tier: string;
  attempts: Attempt[];
  /** These repeat headers that a stream may have sent too early to carry. */
  repairs?: string[];
  loop_warning?: string;
}

/** The configuration rules the target out: it is switched off, has no key, or cannot call tools. */
export function isRuledOutByConfig({ outcome, category }: Attempt): boolean {
  return outcome === "preempted_limited" && (category === "upstream_refused" || category === "model_unavailable");
}
