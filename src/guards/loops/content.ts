import { type Message, textOf } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { withoutWrapperIds } from "./ids.ts";
import { quietFingerprint } from "./noise.ts";
import type { WindowTurn } from "./window.ts";

/** Blocks that a harness adds to results and user messages on its own. */
const HARNESS_TAGS = ["system-reminder", "environment_details"];
const SHORT = 80;
const GO_ON =
  /^(?:\W|please|ok(?:ay)?|now|continue|proceed|resume|go on|go ahead|keep going|carry on|working|with the task)*$/i;
const AGAIN = /\b(?:again|re-?(?:try|run|check)|once more|one more time)\b/i;
const COMPLAINT = /\b(?:error|invalid|failed)\b/i;

/** A message's text, without what a harness added. */
export function ownText(message: Message): string {
  return withoutWrapperIds(HARNESS_TAGS.reduce(withoutBlocks, textOf(message.content)).trim());
}

export function withoutBlocks(text: string, tag: string): string {
  const [open, close] = [`<${tag}>`, `</${tag}>`];
  let kept = "";
  let from = 0;
  for (let start = text.indexOf(open); start >= 0; start = text.indexOf(open, from)) {
    const end = text.indexOf(close, start);
    if (end < 0) break;
    kept += text.slice(from, start);
    from = end + close.length;
  }
  return kept + text.slice(from);
}

/** Equal for messages that say the same. A new screenshot under the same caption is not the same. */
export function fingerprintContent(text: string, messages: Message[]): string {
  return withAttachments(quietFingerprint(text), messages);
}

/** Joins the fingerprint of a text with what its messages hold besides text. */
export function withAttachments(said: string, messages: Message[]): string {
  const attached = attachments(messages);
  return attached.length ? fingerprint(said + JSON.stringify(attached)) : said;
}

export function readUserInput(messages: Message[]): Pick<WindowTurn, "heard" | "again"> {
  const said = messages.map(ownText).filter((text) => text.length > SHORT || !GO_ON.test(text));
  if (!said.length && !attachments(messages).length) return { heard: "" };
  const text = said.join("\n");
  const heard = fingerprintContent(text, messages);
  return text.length <= SHORT && AGAIN.test(text) && !COMPLAINT.test(text) ? { heard, again: true } : { heard };
}

function attachments(messages: Message[]): unknown[] {
  return messages.flatMap(({ content }) =>
    Array.isArray(content) ? content.filter((part) => typeof part?.text !== "string") : [],
  );
}
