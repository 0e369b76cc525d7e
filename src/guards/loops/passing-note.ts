// Some clients end every request with a user message of their own, and leave it out of the history afterwards. It would
// look like new input each time. It is known by having moved: it ended the last request, and is no longer where it was.
import { type Message, textOf } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { sample } from "./history.ts";
import type { Ending } from "./window.ts";

/** A note's details may change, so it is recognised by this many letters from its start. */
const LETTERS = 24;

/** The history without its passing note, and what to store for the next request. */
export function dropPassingNote(messages: Message[], stored?: Ending): { history: Message[]; ending?: Ending } {
  const last = messages.at(-1);
  const start = messages.findLastIndex(({ role }) => role === "assistant");
  const reply = messages[start];
  if (last?.role !== "user" || !reply) return { history: messages };
  // The only message after a text reply is the user's own, whatever a client has put in front of it.
  if (start === messages.length - 2) return { history: messages, ending: stored?.passing && stored };

  const print = fingerprintNote(last);
  const after = fingerprint(`${messages.length} ${reply.tool_calls?.[0]?.id} ${sample(textOf(reply.content))}`);
  const passing =
    stored?.print === print && (stored.passing || (stored.after !== after && isGone(print, messages, start)));
  if (!passing) return { history: messages, ending: { print, after } };
  return { history: messages.slice(0, -1), ending: stored.passing ? stored : { print, after, passing } };
}

/** Whether the turn before the one at `start` is there, and has no such message. */
function isGone(print: string, messages: Message[], start: number): boolean {
  let at = start - 1;
  while (messages[at]?.role === "assistant") at--;
  for (let message = messages[at]; message; message = messages[--at]) {
    if (message.role === "assistant") return true;
    if (message.role === "user" && fingerprintNote(message) === print) return false;
  }
  return false;
}

function fingerprintNote({ content }: Message): string {
  const letters = sample(textOf(content)).replace(/\P{L}+/gu, "");
  return fingerprint(letters.slice(0, LETTERS));
}
