// The questions that the pool asks of a provider on its own account. None of them costs money, and none throws.
import type { Price, Supports } from "../config/types.ts";
import type { AgentModelList, ServerKind, Speed } from "../shared/agent-protocol.ts";
import type { EscalationReason } from "../shared/attempts.ts";
import type { MemorySignal, Settlement } from "./types.ts";

export interface Checks {
  probe: Probe;
  /** The same as a probe, except on OpenRouter, where a probe asks about the key. */
  listModels: Probe;
  canary(call: CanaryCall): Promise<CanaryResult>;
  /** What OpenRouter's record says that a call cost. Undefined while it has none. */
  billedUsd(provider: string, keySecret: string, generationId: string): Promise<number | undefined>;
}

/** Ends within four seconds. */
export type Probe = (provider: string, keySecret: string | null) => Promise<ProbeResult>;

export interface ProbeResult {
  /** `refused`: the provider is up but rejects the key, or the key has no credit. */
  status: "ok" | "refused" | "down";
  reason?: string;
  /** With `down`: the class and category of the failure. Only `unreachable`, the default, takes a Mac offline. */
  result?: Settlement["result"];
  category?: EscalationReason;
  /** With `down`: no answer came in time. */
  late?: boolean;
  /** Where the provider lists them. */
  models?: ListedModel[];
  queue?: AgentModelList["queue"];
  memory?: MemorySignal;
}

/** What a provider's model list says of a model. This is a stored format. */
export interface ListedModel {
  id: string;
  server?: ServerKind;
  contextTokens?: number;
  maxOutputTokens?: number;
  supports?: Supports;
  cloud?: boolean;
  refusesOverflow?: boolean;
  countsTokens?: boolean;
  speed?: Speed;
  loaded?: boolean;
  loads?: number;
  /** The usual price first, then any that apply to longer prompts or at certain hours. */
  prices?: ListedPrice[];
}

export interface ListedPrice extends Price {
  fromPromptTokens?: number;
  /** For a million prompt tokens that are written to the vendor's cache. */
  cacheWrite?: number;
  /** US dollars for each call. */
  fee?: number;
}

/** A one-token request to a local model. */
export interface CanaryCall {
  provider: string;
  keySecret: string | null;
  model: string;
  embeddings: boolean;
  /** The owner's setting, so that the canary does not reload the model with another length. */
  contextTokens?: number;
  signal: AbortSignal;
  /** Called at each of the agent's reports. The canary waits while it is queued, or its model is loading. */
  onProgress(waits: boolean): void;
}

export type CanaryResult = Pick<Settlement, "result" | "reason">;
