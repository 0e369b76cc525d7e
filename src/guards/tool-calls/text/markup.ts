import { attempt, Cursor } from "../cursor.ts";
import type { Markup, TextCall } from "../dialects/dialect.ts";
import { CLOSERS, DIALECTS, WRAPPERS } from "../dialects/index.ts";
import { closeTag, openTag, WRAPPER_NAMES } from "../dialects/tags.ts";
import type { Toolbox } from "../toolbox.ts";
import type { Opening } from "./scanner.ts";

/** An unbroken stretch of calls and their tags. */
export interface Stretch extends Markup {
  calls: TextCall[];
  /** Its length, or how far it could be read. */
  end: number;
  broken: boolean;
}

const anyOf = (tags: string[]) => tags.map((tag) => tag.replace(/[|[\]]/g, "\\$&")).join("|");
const CLOSERS_SOURCE = `${closeTag(WRAPPER_NAMES)}|${anyOf(CLOSERS)}`;
const WRAPPER = new RegExp(`${openTag(WRAPPER_NAMES)}|${anyOf(WRAPPERS)}`, "y");
const CLOSER = new RegExp(`${CLOSERS_SOURCE}|\`\`\`[\\w-]{0,16}(?=[\\s<{[]|$)`, "y");
const BACKTICKS = /`{1,3}/y;
const SURPLUS_BRACKETS = new RegExp(`[}\\]]{1,4}(?=\\s*(?:${CLOSERS_SOURCE}|$))`, "y");
const DANGLING_COMMA = /^[,;] {0,8}(?:\n|$)/;
const SEPARATOR = /[\s;,]*/y;

/** Reads from an opening at the start of `text`, for as long as calls and their tags follow one another. */
export function readMarkup(text: string, { marked, fenced, place }: Opening, tools: Toolbox): Stretch {
  const cursor = new Cursor(text);
  const markup = { tools, marked, wrapped: false, prose: "", thought: "", unwrapped: false };
  const calls: TextCall[] = [];
  let end = 0;
  const whole = attempt(() => {
    for (let awaited = false; ; end = cursor.at, cursor.take(SEPARATOR)) {
      if (cursor.take(WRAPPER)) awaited = markup.wrapped = true;
      else if (
        !cursor.take(CLOSER) &&
        !(fenced && cursor.take(BACKTICKS)) &&
        !(calls.length && cursor.take(SURPLUS_BRACKETS))
      ) {
        const found = readCalls(cursor, markup);
        // A wrapper with no call after it is a call that was cut off, or one that nobody can read.
        if (!found) return !awaited && !(marked && !calls.length && !markup.unwrapped && cursor.peek(/<(?!\/)/y));
        for (const call of found) calls.push(call);
        awaited = false;
      }
    }
  });
  if (whole && calls.length && place === "answer" && DANGLING_COMMA.test(text.slice(end, end + 16))) end++;
  return { ...markup, calls, broken: !whole, end: Math.max(1, whole && end ? end : cursor.at) };
}

function readCalls(cursor: Cursor, markup: Markup): TextCall[] | undefined {
  const { at } = cursor;
  for (const dialect of DIALECTS) {
    const calls = dialect.read(cursor, markup);
    if (calls || cursor.at > at) return calls;
  }
  return undefined;
}
