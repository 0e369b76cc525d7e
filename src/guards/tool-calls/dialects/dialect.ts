import type { Cursor } from "../cursor.ts";
import type { Matcher } from "../text/openings.ts";
import type { Toolbox } from "../toolbox.ts";

export interface TextCall {
  name: string;
  /** An object, or JSON text, as the model gave it. */
  args: unknown;
}

/** A stretch of markup while it is being read. */
export interface Markup {
  tools: Toolbox;
  /** It began with something that only a call begins with. */
  marked: boolean;
  /** It began with a wrapper tag. */
  wrapped: boolean;
  /** Words for the user, and reasoning, that the markup carried. */
  prose: string;
  thought: string;
  /** It certainly was markup around such words, and is to be taken off even if it holds no call. */
  unwrapped: boolean;
}

/**
 * One way of writing a call. Models mix and drop wrapper tags, so any wrapper may hold any dialect, and a dialect
 * reads only what is between them.
 */
export interface Dialect {
  /** Tags that announce calls. */
  wrappers?: string[];
  /** Their closing tags, and other tokens that carry no meaning. */
  closers?: string[];
  /** Beginnings that ordinary text does not have. */
  marked?: Matcher;
  /** Beginnings that an answer could also have. They count only where the calls open or end the reply. */
  bare?: Matcher;
  /** The same, but only as the first thing in a reply. */
  leading?: Matcher;
  /** Undefined where the text at the cursor is not this dialect. Fails the cursor where it is, but is broken. */
  read(cursor: Cursor, markup: Markup): TextCall[] | undefined;
}
