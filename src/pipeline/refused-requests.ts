// Requests that a paid tier has just failed. Agents send a refused request again several times, whatever they are told.
import type { ChatRequest } from "../shared/chat.ts";
import type { Doc } from "../shared/documents.ts";
import { type ErrorType, GatewayError } from "../shared/errors.ts";
import { fingerprint } from "../shared/hash.ts";
import { MINUTE } from "../shared/time.ts";

const KEPT_MS = 5 * MINUTE;
const MOST_KEPT = 16;

/** A stored format. The message is the gateway's own, and holds no text of the conversation. */
export interface RefusedRequest {
  print: string;
  until: number;
  type: ErrorType;
  message: string;
}

export class RefusedRequests {
  readonly #doc: Doc<RefusedRequest[]>;
  readonly #now: () => number;
  readonly #onWrite: () => void;

  constructor(doc: Doc<RefusedRequest[]>, now: () => number, onWrite: () => void) {
    this.#doc = doc;
    this.#now = now;
    this.#onWrite = onWrite;
  }

  /** The error that this request got, if it was within the last minutes. */
  find(request: ChatRequest): GatewayError | undefined {
    const recent = this.#recent();
    const print = recent.length > 0 && requestFingerprint(request);
    const found = recent.find((refused) => refused.print === print);
    return found && new GatewayError(found.type, found.message);
  }

  add(request: ChatRequest, { type, message }: GatewayError): void {
    const refused = { print: requestFingerprint(request), until: this.#now() + KEPT_MS, type, message };
    this.#doc.value = [...this.#recent(), refused].slice(-MOST_KEPT);
    this.#doc.touch();
    this.#onWrite();
  }

  /** When the last of them is forgotten; Infinity where none is left. */
  expiresAt(): number {
    return this.#recent().at(-1)?.until ?? Infinity;
  }

  #recent(): RefusedRequest[] {
    return this.#doc.value.filter(({ until }) => until > this.#now());
  }
}

function requestFingerprint({ model, messages, tools, tool_choice, response_format }: ChatRequest): string {
  return fingerprint(JSON.stringify([model, messages, tools, tool_choice, response_format]));
}
