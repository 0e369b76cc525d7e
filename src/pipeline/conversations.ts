// The conversations of one Session object. A session that the client names has one. A session derived from the first
// user message may have many, since unrelated conversations can open alike: their assistant turns tell them apart.

import type { LoopWindow } from "../guards/loops/window.ts";
import { type Choice, isAssistant, type Message, textOf } from "../shared/chat.ts";
import type { Doc } from "../shared/documents.ts";
import type { ConversationSummary } from "../shared/events.ts";
import { DAY } from "../shared/time.ts";
import { fingerprintTurn, fingerprintTurnWithoutIds } from "../shared/turn-fingerprint.ts";
import type { CountedPrompt } from "./prompt-size.ts";
import { RefusedRequests } from "./refused-requests.ts";

const IDLE_MS = DAY;
const MOST_CONVERSATIONS = 256;
const MOST_OPENINGS = 256;
const PREFIX = "conversation:";
const NAMED = "named";

/** The stored format. It holds no text of the conversation. */
export interface ConversationState {
  turns: number;
  tokens: number;
  lastSeenAt: number;
  sticky?: { tier: string; turns: number };
  /** The `escalate` budget policy keeps it on local tiers. */
  demoted: boolean;
  window?: LoopWindow;
  /** Fingerprints of its last two replies. They identify it after the client has trimmed away the first reply. */
  latest: string[];
  /** The same, for a client that rewrites call ids. */
  latestWithoutIds?: string[];
  /** Some request has offered tools, so one without them is a side request, such as for a title. */
  usesTools?: boolean;
  lastPrompt?: CountedPrompt;
  /** Its agent has been told that the history is too long, and no turn has been served locally since. */
  toldToCompact?: boolean;
  /** The size of the local context that its last turn nearly filled. */
  nearlyFilled?: number;
  /** Its last turn was answered in the cloud. */
  inCloud?: boolean;
}

export interface Conversation {
  state: ConversationState;
  /** Tokens held for attempts in flight, and the requests that wait for some to be released. */
  reserved: number;
  waiting: Set<() => void>;
  /** Shared by the conversations of a session: a first turn that fails leaves no conversation behind. */
  refused: RefusedRequests;
  /** Marks it as in use, and has it written. */
  touch(): void;
  answered(choice: Choice | undefined): void;
  expiresAt(): number;
}

export interface ConversationStore {
  open<T>(name: string, initial: () => T): Doc<T>;
  names(prefix: string): string[];
  remove(name: string): void;
}

const fresh = (now: number): ConversationState => ({
  turns: 0,
  tokens: 0,
  lastSeenAt: now,
  demoted: false,
  latest: [],
});

export class Conversations {
  readonly #store: ConversationStore;
  readonly #now: () => number;
  readonly #onWrite: () => void;
  readonly #known = new Map<string, Conversation>();
  /** First turns, by the fingerprint of their reply. Most never get a second, so they share one bounded row. */
  readonly #openings: Doc<Map<string, ConversationState>>;

  readonly #refused: RefusedRequests;

  constructor(store: ConversationStore, now: () => number, onWrite: () => void) {
    this.#store = store;
    this.#now = now;
    this.#onWrite = onWrite;
    this.#openings = store.open("openings", () => new Map());
    this.#refused = new RefusedRequests(
      store.open("refused", () => []),
      now,
      onWrite,
    );
    for (const name of store.names(PREFIX)) this.#open(name.slice(PREFIX.length));
  }

  find(messages: Message[], derived: boolean): Conversation {
    this.prune();
    if (!derived) return this.#known.get(NAMED) ?? this.#open(NAMED);
    const first = turnFingerprint(messages.find(isAssistant));
    if (!first) return this.#opening();
    const known = this.#known.get(first);
    if (known) return known;
    if (this.#openings.value.has(first)) return this.#promote(first, first);
    const last = messages.findLast(isAssistant);
    const lastFingerprint = turnFingerprint(last) ?? first;
    const trimmed = this.#known.values().find(({ state }) => state.latest.includes(lastFingerprint));
    if (trimmed) return trimmed;
    // The client may have rewritten the call ids. Only the reply that was just delivered is looked for in that way.
    const loose = turnFingerprint(last, fingerprintTurnWithoutIds);
    const hasReply = (state: ConversationState) => state.latestWithoutIds?.[0] === loose;
    const [opening] = [...this.#openings.value].findLast(([, state]) => hasReply(state)) ?? [];
    if (opening && first === lastFingerprint) return this.#promote(opening, first);
    return (
      (first !== lastFingerprint && this.#known.values().find(({ state }) => hasReply(state))) || this.#open(first)
    );
  }

  summaries(): ConversationSummary[] {
    this.prune();
    const known = [...this.#known].map(([id, { state }]) => [id, state] as const);
    return [...known, ...this.#openings.value].map(([id, { turns, tokens, lastSeenAt, sticky, demoted }]) => ({
      id,
      turns,
      tokens,
      lastSeenAt,
      stickyTier: sticky?.tier ?? null,
      demoted,
    }));
  }

  /** Forgets the conversations that have been idle for a day, and says when the next one will have been. */
  prune(): number {
    const now = this.#now();
    let next = this.#refused.expiresAt();
    for (const [id, conversation] of this.#known) {
      if (conversation.expiresAt() <= now) this.#forget(id);
      else next = Math.min(next, conversation.expiresAt());
    }
    for (const [id, { lastSeenAt }] of this.#openings.value) {
      if (lastSeenAt + IDLE_MS > now) return Math.min(next, lastSeenAt + IDLE_MS);
      this.#openings.value.delete(id);
      this.#openings.touch();
    }
    return next;
  }

  #open(id: string, opening?: ConversationState): Conversation {
    if (this.#known.size >= MOST_CONVERSATIONS) {
      const [idlest] = [...this.#known].sort(([, a], [, b]) => a.expiresAt() - b.expiresAt());
      if (idlest) this.#forget(idlest[0]);
    }
    const doc = this.#store.open(PREFIX + id, () => opening ?? fresh(this.#now()));
    const conversation = this.#handle(doc.value, doc.touch);
    this.#known.set(id, conversation);
    return conversation;
  }

  /** Moves a conversation to a row of its own, once it has a second turn. */
  #promote(opening: string, id: string): Conversation {
    const state = this.#openings.value.get(opening);
    this.#openings.value.delete(opening);
    this.#openings.touch();
    return this.#open(id, state);
  }

  /** A first turn is stored only once it has a reply, whose fingerprint is its id. */
  #opening(): Conversation {
    const state = fresh(this.#now());
    return this.#handle(state, () => {
      const [id] = state.latest;
      if (!id) return;
      const openings = this.#openings.value;
      openings.delete(id);
      openings.set(id, state);
      if (openings.size > MOST_OPENINGS) openings.delete(openings.keys().next().value ?? id);
      this.#openings.touch();
    });
  }

  #handle(state: ConversationState, write: () => void): Conversation {
    const touch = () => {
      state.lastSeenAt = this.#now();
      write();
      this.#onWrite();
    };
    return {
      state,
      reserved: 0,
      waiting: new Set(),
      refused: this.#refused,
      touch,
      answered(choice) {
        state.turns++;
        if (choice) {
          const { text, toolCalls } = choice;
          state.latest = [fingerprintTurn(text, toolCalls), ...state.latest.slice(0, 1)];
          const withoutIds = toolCalls.length > 0 ? [fingerprintTurnWithoutIds(text, toolCalls)] : [];
          state.latestWithoutIds = [...withoutIds, ...(state.latestWithoutIds ?? [])].slice(0, 2);
        }
        touch();
      },
      expiresAt: () => state.lastSeenAt + IDLE_MS,
    };
  }

  #forget(id: string): void {
    this.#known.delete(id);
    this.#store.remove(PREFIX + id);
  }
}

const turnFingerprint = (message: Message | undefined, fingerprintOf = fingerprintTurn) =>
  message && fingerprintOf(textOf(message.content), message.tool_calls ?? []);
