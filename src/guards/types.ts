import type { Channel, Choice } from "../shared/chat.ts";

/** Why a guard will not deliver a reply. */
export interface Rejection {
  /** For the attempt list and the events. It may name tools and fields, but never quotes a value or the reply. */
  reason: string;
  /** For the model: what was wrong and what to do instead. */
  correction: string;
  /**
   * The reply may well be right. Ask the same model again, outside the retry limits: the guard accepts what the model
   * then confirms. A doubt alone must never end as an error or an escalation.
   */
  doubt?: true;
}

export type Verdict = { kind: "accept"; choice: Choice; repairs: string[] } | ({ kind: "reject" } & Rejection);

/**
 * Decides, piece by piece, what of one streaming answer may go out before the verdict. If the answer is accepted, its
 * text and its reasoning each start with everything that was released of them, and the caller sends the rest.
 */
export interface Gate {
  /** Each returns what may go out now. */
  text(piece: string): string;
  reasoning(piece: string): string;
  /** What is being held looks like a tool call, so the released text is only its preamble. */
  holdsCall(): boolean;
}

/** Checks and repairs the replies to one request. */
export interface ReplyGuard {
  /** A fresh gate for each attempt. */
  gate(): Gate;
  /** Depends on the whole answer and on this request's earlier answers, never on how the stream was split. */
  judge(choice: Choice): Verdict;
  /** Parts of schemas that could not be checked so far, for the log. */
  warnings(): string[];
}

export type LoopVerdict = { kind: "normal" } | { kind: "warning"; reason: string } | ({ kind: "break" } & Rejection);

/** One request's view of its conversation's loop window. */
export interface LoopWatch<Window> {
  /** The window with this request's history taken in, to be stored. Fingerprints only. */
  window: Window;
  /** A break here means that the history already holds a text loop that streamed out before it could be judged. */
  before: LoopVerdict;
  /** One more text reply like the last ones would be a break, so text should be held until it is judged. */
  holdText: boolean;
  /** Changes nothing: a turn counts only once it comes back in a request's history. */
  judge(choice: Choice): LoopVerdict;
}

/** Watches one generation as it streams. */
export interface RunawayWatch {
  push(channel: Channel, piece: string): Rejection | undefined;
}
