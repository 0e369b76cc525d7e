// What the pipeline asks of the Ledger. Everything here is plain data, since it crosses an RPC boundary.
import type { FailureClass, Price, Supports } from "../config/types.ts";
import type { ServerKind, Speed } from "../shared/agent-protocol.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import type { Client } from "../shared/client.ts";
import type { ErrorType } from "../shared/errors.ts";
import type { ReportedAttempt } from "../shared/events.ts";

/** Asks for permission to make one upstream call. */
export interface AdmitRequest {
  requestId: string;
  /** The name of the Session object that runs the request. */
  session?: string;
  /** With `localOnly` also set by the request's header. Such a client never gets a cloud target. */
  client: Client;
  /** The request's first admission, which counts against the client's rate. */
  first: boolean;
  /** Tiers to try, in order. */
  tiers: string[];
  /** Stands in for the targets of the one tier named, for an embeddings model that no tier has. */
  target?: { provider: string; model: string };
  /** The reasons for which a tier may be passed over for the next. Any other ends the search. */
  moveOn: EscalationReason[];
  /** An estimate, with each attachment at the least that it is likely to take. */
  promptTokens: number;
  /** What the attachments may take beyond that. Money is reserved for it, but it does not have to fit. */
  attachmentTokens?: number;
  /** The estimate before it was corrected by a local model's count. Money is reserved for the larger of the two. */
  estimatedTokens?: number;
  /** The share of `promptTokens` that a server has counted on an earlier turn, or has just refused. */
  countedTokens?: number;
  /** A target that is known to lack one of these is passed over. */
  requires?: Pick<Supports, "tools" | "vision">;
  /** Give no cloud target, and list none, if the local targets are skipped only because the request is too long. */
  stopAtOverflow?: boolean;
  /** The request or its reply has not fitted a context of this size, so no target that small is given. */
  outgrownTokens?: number;
  /** Paid extras in the body, which an OpenRouter target is sent: other models to fall back on, and plugins. */
  extras?: { models: string[]; plugins: Record<string, unknown>[] };
  /** The most output wanted for each choice; 0 for embeddings. */
  maxTokens: number;
  choices: number;
  /** Sustained memory pressure sends a complex request to a later cloud tier, if one can take it. */
  complex: boolean;
  /** `tool_choice` demands a call, so a model in `unsupported_models` is skipped. */
  needsTools: boolean;
  /** What this request has given up on: whole providers, `Lease.targetId`s and `Lease.routeId`s. */
  avoid: { providers: string[]; targets: string[]; routes: string[] };
  /** For a local slot or for reservations. The wait for a key or a cloud slot is also bounded by the configuration. */
  maxWaitMs: number;
  /** The attempt just ended, settled first. A retry on the same provider keeps its slot. */
  settle?: Settlement;
}

export interface Lease {
  id: string;
  tier: string;
  provider: string;
  model: string;
  cloud: boolean;
  /** Names the provider and model. */
  targetId: string;
  /** Names the provider, model and key, as `targetKeyId` does. The first release's objects read it by this name. */
  routeId: string;
  /** Null where the provider needs no key. An agent's shared secret is not a pool key. */
  key: { label: string; secret: string } | null;
  maxTokens: number;
  /** What made `maxTokens` less than was asked: the room in the context, the money left, or the model's output limit. */
  limitedBy?: "context" | "budget" | "model";
  usdPerMillion: Price;
  traits: Traits;
  /** The call is the trial of a half-open breaker. */
  trial?: boolean;
  /** The tier has another target that this request has not given up on. For a local target, only a local one counts. */
  hasOtherTarget: boolean;
}

/** What is configured, reported or learnt of a target. */
export interface Traits {
  server?: ServerKind;
  supports: Supports;
  /** The quirks that its refusals have taught. */
  quirks: string[];
  params?: Record<string, unknown>;
  contextTokens?: number;
  /** `contextTokens` is the owner's setting. */
  contextIsSet?: boolean;
  maxOutputTokens?: number;
  /** The server refuses a prompt that is too long, and never cuts it. */
  refusesOverflow?: boolean;
  /** Its agent or its server can count a prompt exactly. */
  countsTokens?: boolean;
  speed?: Speed;
}

/** By tier, in the order of the configuration. */
export type TierDescriptions = Record<string, { provider: string; model: string; cloud: boolean; traits: Traits }[]>;

/** The answer to a renewal: how the calls that were ahead of this one on its local provider are doing. */
export interface Renewal {
  ahead: number;
  /** Since the last of them ended. Absent where none has. */
  movedMsAgo?: number;
  /** The model has stopped answering, so there is nothing to wait for. */
  stalled?: true;
}

/** How often a running call renews its lease. A lease that is not renewed expires. */
export const RENEW_EVERY_MS = 30_000;

export interface Admission {
  /** Absent where nothing can take the request. */
  lease?: Lease;
  /** Every target and key passed over, in order. What `avoid` names is left out. */
  skipped: ReportedAttempt[];
  /** A stop that no other tier can get round: a revoked key, the client's rate, a hard token budget. */
  refusal?: { type: ErrorType; code?: string; message: string; retryAfter?: number };
  /** Without a lease: seconds until the soonest cooling key, open breaker, limit or cloud budget frees up. */
  retryAfter?: number;
  /** The largest context among the local targets that the request was too long for. */
  largestContext?: number;
  /** The fullest shared or client token budget, as a share of its limit. */
  budgetUsed: number;
  /** The hourly budget is spent under the `escalate` policy, and the lease is for the cheapest local tier that fits. */
  demote?: boolean;
  pressure?: "warning" | "critical";
}

export interface Settlement {
  leaseId: string;
  /**
   * `ok` also covers a reply that a guard rejected. `cancelled` and `busy` (a full Mac) say nothing of health.
   * `timeout` and `unreachable` are transient; `unreachable` speaks for every target of the provider.
   */
  result: "ok" | "cancelled" | "busy" | "timeout" | "unreachable" | FailureClass;
  /** For the owner's events, such as "the tunnel is not connected". */
  reason?: string;
  retryAfterMs?: number;
  tokens: number;
  usd: number;
  /** The share of `tokens` that was the prompt. Present only where `usd` is what the provider itself reported. */
  promptTokens?: number;
  /** The provider may have gone on generating. A cloud call is then charged its reservation, until more is known. */
  unfinished?: boolean;
  /** OpenRouter's id of the call, by which a cost that was not reported is looked up. */
  generationId?: string;
  /** What a refusal has taught of the target. */
  learnt?: {
    quirks?: string[];
    lacks?: keyof Supports;
    contextTokens?: number;
    /** The server cut the prompt or the reply at that length, and did not refuse. */
    cuts?: boolean;
  };
  /** As measured on this call, where it was long enough to tell. */
  speed?: Speed;
  /** Until the first token. */
  latencyMs: number;
  /** For a call with no output: how long the model had been at work on it. */
  silentMs?: number;
  /** From the provider's rate-limit headers. */
  quota?: { remaining: number; resetMs?: number };
  /** From an agent's response headers; absent where no agent answered. */
  memory?: MemorySignal;
}

export interface MemorySignal {
  level: "normal" | "warning" | "critical";
  swapGrowing: boolean;
}
