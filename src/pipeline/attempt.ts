// The record of a request: its plan, and each attempt that was made under it.
import type { Reliability } from "../config/types.ts";
import type { Rejection } from "../guards/types.ts";
import type { Admission, AdmitRequest, Lease, Settlement } from "../pool/types.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import type { CallResult } from "../upstream/call.ts";
import type { Failure } from "../upstream/failures.ts";

/** Where a request may go. It is fixed before the first attempt. */
export interface Plan {
  /** In order. */
  tiers: string[];
  /** Earlier tiers that a sticky session passes over. It returns to them if nothing else can serve. */
  reserve: string[];
  /** The local tiers of the chain, for a request that a spent budget keeps at home. */
  homeTiers: string[];
  /** The reasons for which the request may leave a tier. */
  moveOn: EscalationReason[];
  /** The most that it may wait in queues, over all attempts. */
  maxWaitMs: number;
  deadline: number;
  /** The history already holds a loop. */
  loop?: Rejection;
  settings: Reliability;
}

export interface Run {
  plan: Plan;
  attempts: AttemptRecord[];
  /** The gateway's own work, such as an embedding for the cache. It is booked, but the client is not told of it. */
  internal?: boolean;
}

/** One admission, and the call that it allowed. */
export interface AttemptRecord {
  /** What was asked of the Ledger. */
  asked: Pick<AdmitRequest, "tiers" | "avoid">;
  admission: Admission;
  waitedMs: number;
  /** Absent where no lease was given, and while the call runs. */
  result?: AttemptResult<unknown> & {
    latencyMs: number;
    endedAt: number;
    /** A random number from 0 to 1 for the backoff, kept so that the same attempts always give the same decision. */
    jitter: number;
  };
}

export type Needs = Pick<AdmitRequest, "target" | "promptTokens" | "maxTokens" | "choices" | "complex" | "needsTools">;

/** The work that the attempt loop repeats: a chat completion, or an embedding. */
export interface Job<Answer> {
  needs: Needs;
  /** One upstream call, and the verdict on it. */
  attempt(input: AttemptInput): Promise<AttemptResult<Answer>>;
}

export interface AttemptInput {
  lease: Lease;
  correction: string;
  signal: AbortSignal;
}

export interface AttemptResult<Answer> {
  call: CallResult;
  spent: Pick<Settlement, "tokens" | "usd">;
  ending: { kind: "answered"; answer: Answer } | { kind: "cancelled" } | AttemptFailure;
  calls?: ReportedAttempt["calls"];
  /** Some of its text has reached the client, so no other attempt can take its place. */
  irrevocable?: boolean;
}

export type GuardCategory = "tool_validation_failure" | "loop_detected" | "runaway_output";

export type Failed = { kind: "failed" } & Failure;
export type Rejected = { kind: "rejected"; category: GuardCategory } & Rejection;
export type AttemptFailure = Failed | Rejected;

export function failureOf({ result }: AttemptRecord): AttemptFailure | undefined {
  const ending = result?.ending;
  return ending?.kind === "failed" || ending?.kind === "rejected" ? ending : undefined;
}
