// Tells calls that are made from calls that are only quoted or considered. Where that is in doubt, the model is asked.
import { Fault } from "../wording.ts";
import { discusses, intends, lastSentence, type Meaning, mayDiscuss } from "./cues.ts";
import type { Circumstances } from "./find-calls.ts";
import type { Passage } from "./passages.ts";

export const CUT_OFF = new Fault(
  "the reply was cut off inside a tool call",
  "Send the whole call again. If it is long, do the work in smaller calls.",
);
export const UNREADABLE = new Fault(
  "a tool call written as text is incomplete or malformed",
  "Send the whole call again as a proper tool call, with valid JSON arguments.",
);
const IN_DOUBT = new Fault(
  "a tool call stands in the middle of the text, where it may be only an example",
  "To make the call, end the reply with it. To only show it, put it in a code block.",
);
const MAYBE_SHOWN = new Fault(
  "a tool call follows words that may present it as only an example",
  "To make the call, send it with no words before it. To only show it, put it in a code block.",
);

const NEARBY = 300;
/** A closing brace came too soon. */
const MORE_OF_THE_CALL = /^[\s,]{0,32}(?:["'][\w-]{1,64}["']\s?:|[}\]])/;
/** A bare call to a tool that does not exist is no opening, but the calls after it must not go out without it. */
const ENDS_IN_A_CALL = /\}\s{0,32}\}[\s,;]*$/;

/** The passages that are markup, to be taken out of the text. */
export function madePassages(lead: string, passages: Passage[], circumstances: Circumstances): Set<Passage> | Fault {
  const last = passages.at(-1);
  if (!last) return new Set();
  const ending = (last.after.trim() || last.markup).trimEnd();
  const lastThought = passages.findLastIndex(({ thinking, after }) => thinking || after.includes("</think>"));
  // The first of the passages that no words follow.
  const closing = passages.findLastIndex(({ after }) => after.trim()) + 1;
  const made: Passage[] = [];
  let shown: Passage | undefined;
  for (const [index, passage] of passages.entries()) {
    const { stretch, marked, place, after } = passage;
    const before = (passages[index - 1]?.after ?? lead).slice(-NEARBY);
    const endsReply = passage === last && /^(?:<\/think>)?$/.test(after.trim());
    // Delivering it could be a wrong call, and leaving it could end the agent's work with markup for an answer.
    if (passage.presented === "unclear" && index >= closing) return circumstances.cut ? CUT_OFF : MAYBE_SHOWN;
    // What a quotation breaks into, at a typing error or an ellipsis, is still that quotation.
    if (passage.presented !== "made" || (shown?.stretch.broken && !/\n\s*\n|[.!?]\s/.test(before))) shown = passage;
    else if (index <= lastThought) {
      if (endsReply && !stretch.broken && isOffered(passage)) made.push(passage);
    } else if (stretch.broken) {
      const leftover = circumstances.besideCalls && /^(?:\s*<[^<>]+>)+\s*$/.test(passage.markup);
      if (leftover) made.push(passage);
      else if (circumstances.cut && (marked || endsReply || place === "answer")) return CUT_OFF;
      else if (wasMeant(passage, before, /[>}\])`]$/.test(ending), passage === last && !/\s/.test(after.trim())))
        return UNREADABLE;
      else shown = passage;
    } else if (stretch.unwrapped) made.push(passage);
    else if (!stretch.calls.length) {
      if (marked && circumstances.besideCalls) made.push(passage);
    } else if (marked && MORE_OF_THE_CALL.test(after) && !passage.markup.endsWith(">")) return UNREADABLE;
    else if (marked ? !isInSentence(passage) : endsReply && isOffered(passage)) {
      if (!marked && ENDS_IN_A_CALL.test(before)) return UNREADABLE;
      made.push(passage);
    }
  }
  const [first, final] = [made[0], made.at(-1)];
  // In any language, markup that was copied from the conversation and given an introduction may be a quotation of it.
  if (first?.stretch.calls.length && first.place !== "answer" && circumstances.wasShown(first.markup.trim()))
    return MAYBE_SHOWN;
  if (!final?.stretch.calls.length || final.thinking || final.stretch.unwrapped || !final.after.trim())
    return new Set(made);
  const meaning = meaningAmidText(lead.slice(-NEARBY), first?.place === "answer", final.after);
  return meaning === "unclear" ? IN_DOUBT : new Set(meaning === "made" ? made : []);
}

function isOffered({ marked, stretch: { calls, tools } }: Passage): boolean {
  return marked ? calls.length > 0 : calls.some(({ name }) => tools.find(name));
}

/** The sentence that it stands in goes on after it. */
function isInSentence({ place, after }: Passage): boolean {
  if (place === "middle") return after.trim() !== "";
  if (place === "answer" && after.trim() === ".") return false;
  return /^ *[\p{Ll}.,;)"'”]/u.test(after);
}

/** Whether markup that cannot be read was an attempt at a call. */
function wasMeant({ marked, place }: Passage, before: string, endsInMarkup: boolean, reachesEnd: boolean): boolean {
  if (!marked) return reachesEnd || (place === "answer" && endsInMarkup);
  if (place === "middle") return endsInMarkup;
  return place === "answer" || endsInMarkup || reachesEnd || !mayDiscuss(before);
}

/** Decides about calls that have more text after them. */
function meaningAmidText(before: string, opensReply: boolean, after: string): Meaning {
  if (/^\S/.test(after) && !/^\p{Lu}/u.test(after)) return "unclear";
  const [earlier, later] = [opensReply ? "" : before, after.slice(0, NEARBY)];
  if (intends(lastSentence(earlier)) || intends(later)) return discusses(later) ? "unclear" : "made";
  const around = `${earlier}\n${later}`;
  if (opensReply) return discusses(later) ? "shown" : mayDiscuss(later) ? "unclear" : "made";
  return mayDiscuss(around) && !intends(earlier) ? "shown" : "unclear";
}
