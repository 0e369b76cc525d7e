import { own } from "../../src/shared/json.ts";

export type Tone = "good" | "warn" | "bad" | "quiet";

const WORDS: Record<string, string> = {
  ok: "Answered",
  success: "Answered",
  cache_hit: "Answered from the cache",
  deferred_backpressure: "Busy",
  preempted_open: "Skipped",
  preempted_limited: "Skipped",
  tool_validation_failure: "Invalid tool call",
  loop_detected: "Loop",
  circuit_open: "Breaker open",
  open: "Breaker open",
  unset: "Not set",
  unknown: "Not asked yet",
};

const TONES: [Tone, string][] = [
  ["good", "ok success cache_hit healthy online active repair"],
  ["warn", "degraded cooling limited expiring rejected deferred_backpressure fallback_reply warning memory_pressure"],
  ["warn", "retry escalation loop runaway budget breaker queue"],
  ["bad", "failed down unavailable offline critical exhausted open dead unreadable expired"],
];

/** One of the API's codes, for people. */
export function words(code: string): string {
  return own(WORDS, code) ?? code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
}

export function toneOf(code: string): Tone {
  return TONES.find(([, codes]) => codes.split(" ").includes(code))?.[0] ?? "quiet";
}
