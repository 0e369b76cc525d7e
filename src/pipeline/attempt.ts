// The record of a request: its plan, and each attempt that was made under it.

import type { Reliability, Supports } from "../config/types.ts";
import type { Rejection } from "../guards/types.ts";
import type { Admission, AdmitRequest, Lease, Settlement } from "../pool/types.ts";
import type { Cause, EscalationReason } from "../shared/attempts.ts";
import type { ReportedAttempt } from "../shared/events.ts";
import type { CallResult, LeaseHooks } from "../upstream/call.ts";
import type { Failure } from "../upstream/failures.ts";
import type { Spending } from "./spending.ts";

/** Where a request may go. It is fixed before the first attempt. */
export interface Plan {
  /** In order. */
  tiers: string[];
  /** Earlier tiers that a sticky session passes over. It returns to them if nothing else can serve. */
  reserve: string[];
  /** The local tiers of the chain, for a request that a spent budget keeps out of the cloud. */
  localTiers: string[];
  /** The reasons for which the request may leave a tier. */
  moveOn: EscalationReason[];
  /** The most that it may wait in queues, over all attempts. */
  maxWaitMs: number;
  deadline: number;
  /** A request that is too long for the local tiers gets an error, and does not go to the cloud. */
  stopAtOverflow?: boolean;
  /** A paid tier has just failed this same request. */
  localOnly?: boolean;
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

export type Needs = Pick<
  AdmitRequest,
  | "target"
  | "promptTokens"
  | "attachmentTokens"
  | "estimatedTokens"
  | "countedTokens"
  | "outgrownTokens"
  | "maxTokens"
  | "choices"
  | "complex"
  | "needsTools"
  | "requires"
  | "extras"
>;

/** How this request must be changed for one target, as that target's refusals have shown. */
export interface Adjustment {
  /** For this request alone. */
  quirks?: string[];
  /** Kept for later requests, if the target takes this one. */
  trialQuirks?: string[];
  supports?: Supports;
  maxTokens?: number;
}

/** The work that the attempt loop repeats: a chat completion, or an embedding. */
export interface Job<Answer> {
  needs: Needs;
  /** One upstream call, and the verdict on it. */
  attempt(input: AttemptInput): Promise<AttemptResult<Answer>>;
}

export interface AttemptInput {
  lease: Lease;
  promptTokens: number;
  attachmentTokens: number;
  correction: string;
  /** It is the last retry of a bad call on this tier. */
  constrain: boolean;
  adjustment?: Adjustment;
  /** Why the local tiers, if any, have not answered. */
  cause: Cause;
  isRetry: boolean;
  maxWaitMs: number;
  hooks: LeaseHooks;
  signal: AbortSignal;
}

export interface AttemptResult<Answer> {
  call: CallResult;
  spent: Spending;
  ending: { kind: "answered"; answer: Answer } | { kind: "cancelled" } | AttemptFailure;
  speed?: Settlement["speed"];
  calls?: ReportedAttempt["calls"];
  /** Some of its text has reached the client, so no other attempt can take its place. */
  irrevocable?: boolean;
}

export type GuardCategory = "tool_validation_failure" | "loop_detected" | "runaway_output";

export interface Failed extends Failure {
  kind: "failed";
  /** The same target may take the request with this change. */
  adjust?: Adjustment;
  lacks?: "tools" | "vision";
  /** Sizes as the server named them. `outgrown` is a context in which the reply had no room. */
  overflow?: { contextTokens?: number; promptTokens?: number; outgrown?: number };
}

export interface Rejected extends Rejection {
  kind: "rejected";
  category: GuardCategory;
  /** The model wrote a call wrongly, or left out one that was required. */
  badCall?: boolean;
}

export type AttemptFailure = Failed | Rejected;

export function failureOf({ result }: AttemptRecord): AttemptFailure | undefined {
  const ending = result?.ending;
  return ending?.kind === "failed" || ending?.kind === "rejected" ? ending : undefined;
}
