// What the attempt loop needs of the work that it pursues: a chat completion, or an embedding.

import type { Rejection } from "../guards/types.ts";
import type { AdmitRequest, Lease } from "../pool/types.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import type { CallResult } from "../upstream/call.ts";
import type { Failure } from "../upstream/failures.ts";

export type Needs = Pick<AdmitRequest, "target" | "promptTokens" | "maxTokens" | "choices" | "complex" | "needsTools">;

export interface Job<Answer> {
  needs: Needs;
  /** One upstream call, and the verdict on it. It does not throw. */
  attempt(lease: Lease, correction: string, signal: AbortSignal): Promise<Attempted<Answer>>;
}

export interface Attempted<Answer> {
  call: CallResult;
  spent: { tokens: number; usd: number };
  ending: { kind: "answered"; answer: Answer } | { kind: "cancelled" } | Setback;
  calls?: ReportedAttempt["calls"];
  /** Some of its text has reached the client, so no other attempt can take its place. */
  irrevocable?: boolean;
}

export type GuardCategory = "tool_validation_failure" | "loop_detected" | "runaway_output";

export type Setback = ({ kind: "failed" } & Failure) | ({ kind: "rejected"; category: GuardCategory } & Rejection);
