// Whether something that looks like a call is one. Its markup and its position decide; words can only raise a doubt.
import { Doubt, Fault } from "../fault.ts";
import type { Passage } from "./passages.ts";

export const CUT_OFF = new Fault(
  "the reply was cut off inside a tool call",
  "Send the whole call again. If it is long, do the work in smaller calls.",
);
export const UNREADABLE = new Fault(
  "a tool call written as text is incomplete or malformed",
  "Send the whole call again as a proper tool call, with valid JSON arguments.",
);
export const MAYBE_A_CALL = new Doubt(
  "call_in_text",
  "the text holds something that may be a tool call",
  "If you meant to call tools, send all of the calls now, as proper tool calls with no words around them.",
);

/** `markup` is taken out of the text, and its calls are made. */
export type Role = "markup" | "text" | Fault;

export interface Surroundings {
  /** No words follow the passage. */
  endsReply: boolean;
  /** The reply's last character closes a tag, a bracket or a fence. */
  endsInMarkup: boolean;
  /** The model ran out of tokens. */
  cut: boolean;
  /** The server has parsed calls out of this reply itself. */
  besideCalls: boolean;
}

/** A closing brace came too soon. */
const MORE_OF_THE_CALL = /^[\s,]{0,32}(?:["'][\w-]{1,64}["']\s?:|[}\]])/;
const MORE_DATA = /^\s{0,8}[,;]\s{0,8}[{[]/;
/** After a call that opens the reply: a script without capitals does not show whether a new sentence has begun. */
const CASELESS = /^ *\p{Lo}/u;
const PROSE = /\p{L} \p{L}+ \p{L}/u;
const FUNCTION_NAME = /[a-z][_.A-Z]\w/;

export function roleOf(passage: Passage, around: Surroundings): Role {
  const { stretch, marked, fenced, place, markup, after } = passage;
  if (stretch.broken) return roleOfBroken(passage, around);
  if (stretch.unwrapped) return "markup";
  if (!stretch.calls.length) return marked && around.besideCalls ? "markup" : "text";
  const opensReply = place === "answer";
  const endsReply = around.endsReply || (startsLine(passage) && after.trim() === ".");
  if (!marked && !namesOfferedTool(passage))
    return opensReply && endsReply && stretch.calls.every(({ name }) => FUNCTION_NAME.test(name))
      ? MAYBE_A_CALL
      : "text";
  if (!marked && isMethodCall(passage)) return "text";
  if (endsReply) return "markup";
  // Backticks on a line of their own are neither a code block nor a part of a sentence.
  if (fenced) return !markup.startsWith("```") && /^ *\n/.test(after) ? MAYBE_A_CALL : "text";
  if (MORE_OF_THE_CALL.test(after) && !markup.endsWith(">")) return marked || opensReply ? UNREADABLE : MAYBE_A_CALL;
  if (MORE_DATA.test(after) || (place === "sentence" && after.trim() === ".")) return MAYBE_A_CALL;
  if (isInSentence(passage, after)) return marked && startsLine(passage) ? MAYBE_A_CALL : "text";
  return marked || (opensReply && !CASELESS.test(after)) ? "markup" : MAYBE_A_CALL;
}

function roleOfBroken(passage: Passage, { endsReply, endsInMarkup, cut, besideCalls }: Surroundings): Role {
  const { marked, fenced, place, markup, after } = passage;
  const opensReply = place === "answer";
  if (besideCalls && /^(?:\s*<[^<>]+>)+\s*$/.test(markup)) return "markup";
  // A quotation in a sentence may be abridged, whatever the reply ends with.
  if (!startsLine(passage) && PROSE.test(after)) return endsInMarkup || cut ? MAYBE_A_CALL : "text";
  if (cut && (marked || endsReply || opensReply)) return CUT_OFF;
  if (place === "middle") return endsInMarkup ? UNREADABLE : "text";
  const reachesEnd = endsInMarkup || !/\s/.test(after.trim());
  if (marked ? opensReply || reachesEnd : endsReply || (opensReply && endsInMarkup)) return UNREADABLE;
  if (fenced || (place === "sentence" && !reachesEnd)) return "text";
  return marked || reachesEnd || /^[{[]/.test(markup) ? MAYBE_A_CALL : "text";
}

/** The full stop before `read()` in `data = file.read()` ends no sentence. */
function isMethodCall({ before, markup }: Passage): boolean {
  return /(?:[)\]]|(?:^|\n)\s*[a-z_]\w*|(?:[=(]|\b(?:return|await)) ?[\w.]+)\.$/.test(before) && /^\w+\(/.test(markup);
}

export function startsLine({ place }: Pick<Passage, "place">): boolean {
  return place === "answer" || place === "line";
}

export function namesOfferedTool({ stretch: { calls, tools } }: Passage): boolean {
  return calls.some(({ name }) => tools.find(name));
}

/** Whether the sentence goes on in the text `after` a call. */
export function isInSentence({ place }: Pick<Passage, "place">, after: string): boolean {
  return place === "middle" ? /^ *\S|^\s*\p{Ll}/u.test(after) : /^ *[\p{Ll}.,;)("'”]/u.test(after);
}
