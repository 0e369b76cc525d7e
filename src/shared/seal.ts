// Some models want their own reasoning back on the next turn and refuse another model's. The gateway stores no
// conversation, so on the Messages and Responses APIs the client carries it, in a field that it treats as opaque.
import { fromBase64 } from "./base64.ts";
import { fingerprint } from "./hash.ts";
import { isObject, type JsonObject, tryParse } from "./json.ts";

const VERSION = "hg1";

/** What a model is given back. Clients keep seals in saved conversations: a change of shape needs a new version. */
export interface Sealed {
  /** The message field in which the reasoning text goes back. */
  field?: string;
  /** Only where the client was not shown it. */
  text?: string;
  details?: unknown[];
  /** Each call's `extra_content` by call id, which is where Gemini's own API signs. */
  calls?: JsonObject;
}

/** A seal that a client sent back, with the reasoning text that it was shown. */
export interface ReturnedReasoning {
  seal: string;
  text: string;
}

/** Holds a message's ReturnedReasoning list. A symbol, so that no client can set it and no upstream is sent it. */
export const RETURNED = Symbol("returned reasoning");

export interface WithReturned {
  [RETURNED]?: ReturnedReasoning[];
}

/** Encodes and does not encrypt: the client is only given what its own model call returned. */
export function seal(model: string, content: Sealed): string {
  const payload = encode(JSON.stringify(content));
  return `${VERSION}.${fingerprint(model + payload)}.${payload}`;
}

/** Undefined for a seal that is garbled, is another model's, or did not come from this gateway. */
export function unseal(model: string, text: string): Sealed | undefined {
  const [version, check, payload = ""] = text.split(".", 3);
  if (version !== VERSION || check !== fingerprint(model + payload)) return undefined;
  const content = tryParse(fromBase64(payload));
  if (!isObject(content)) return undefined;
  return {
    field: content.field === "reasoning" || content.field === "reasoning_content" ? content.field : undefined,
    text: typeof content.text === "string" ? content.text : undefined,
    details: Array.isArray(content.details) ? content.details : undefined,
    calls: isObject(content.calls) ? content.calls : undefined,
  };
}

/** `btoa` takes only Latin-1, so everything wider is written as a JSON escape. */
function encode(json: string): string {
  return btoa(json.replace(/[\u0100-\uffff]/g, (wide) => `\\u${wide.charCodeAt(0).toString(16).padStart(4, "0")}`));
}
