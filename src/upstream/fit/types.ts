import type { Provider, Supports } from "../../config/types.ts";
import type { ServerKind } from "../../shared/agent-protocol.ts";
import type { Choice } from "../../shared/chat.ts";

/** Where a request is about to go, and what this attempt adds to it. */
export interface FitTarget {
  provider: Provider;
  cloud: boolean;
  model: string;
  maxTokens: number;
  server?: ServerKind;
  supports: Supports;
  /** Quirks that refusals have taught, and those on trial in this request. Unknown names are ignored. */
  quirks: string[];
  /** The tier's request fields, used where the request has none. */
  params?: Record<string, unknown>;
  stripTools: boolean;
  /** What was wrong with the last reply. Empty on a first attempt. */
  correction: string;
  /** Force a valid tool call with the server's grammar, where it has one. */
  constrain: boolean;
  /** The client's key may choose other models and paid extras. */
  paidExtras: boolean;
  sessionId: string;
  /** The conversation's next turn is likely to go to this target too, so a paid prompt cache is worth it. */
  likelyToReturn: boolean;
}

export interface FittedRequest {
  /** JSON. It always asks for a stream, since only a stream can be cut short. */
  body: string;
  /** The reply's text must not be streamed to the client, because `restore` changes it. */
  holdText: boolean;
  /** Undoes the fitting, so that the guards see the reply in the client's terms. */
  restore(choice: Choice): Choice;
  /** Quirks for one more try of this request only. Takes the choice as the server sent it. */
  refit(choice: Choice): string[];
  /** The reply, as the server sent it, stopped in its thinking. With no quirk left to try, it is a failure. */
  unanswered(choice: Choice): boolean;
}

export interface Refusal {
  status: number;
  body: string;
}
