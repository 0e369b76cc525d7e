// Matchers for the first characters of a call. Unlike a RegExp, they can tell "no" from "not yet".
import type { Toolbox } from "../toolbox.ts";

export const NO = -1;
export const NOT_YET = -2;

/** The position after the match, or NO, or NOT_YET where the text ends too soon to tell. Looks only a little way. */
export interface Matcher {
  (text: string, at: number, tools: Toolbox): number;
  /** The characters that a match can start with, where that is known. */
  starts?: string;
}
type Part = Matcher | string;

function toMatcher(part: Part): Matcher {
  if (typeof part !== "string") return part;
  const match: Matcher = (text, at) => {
    for (let i = 0; i < part.length; i++) {
      if (at + i >= text.length) return NOT_YET;
      if (text.charCodeAt(at + i) !== part.charCodeAt(i)) return NO;
    }
    return at + part.length;
  };
  match.starts = part[0];
  return match;
}

export function sequence(...parts: Part[]): Matcher {
  const matchers = parts.map(toMatcher);
  const match: Matcher = (text, from, tools) => {
    let at = from;
    for (const matcher of matchers) {
      at = matcher(text, at, tools);
      if (at < 0) break;
    }
    return at;
  };
  match.starts = matchers[0]?.starts;
  return match;
}

/** The first part that matches. Where more of a sequence follows, no part may be the start of another. */
export function oneOf(...parts: Part[]): Matcher {
  const matchers = parts.map(toMatcher);
  const characters = [...new Set(matchers.flatMap(({ starts = "" }) => [...starts]))];
  const mayStart = (char: string) => matchers.filter(({ starts }) => !starts || starts.includes(char));
  const byStart = new Map(["", ...characters].map((char) => [char, mayStart(char)]));
  const others = matchers.filter(({ starts }) => !starts);
  const match: Matcher = (text, at, tools) => {
    let outcome = NO;
    for (const matcher of byStart.get(text.charAt(at)) ?? others) {
      const end = matcher(text, at, tools);
      if (end >= 0) return end;
      if (end === NOT_YET) outcome = NOT_YET;
    }
    return outcome;
  };
  if (!others.length) match.starts = characters.join("");
  return match;
}

function run(pattern: RegExp): Matcher {
  return (text, at) => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return at < text.length ? NO : NOT_YET;
    return pattern.lastIndex < text.length ? pattern.lastIndex : NOT_YET;
  };
}

export const SPACE = run(/\s{0,32}/y);
export const WORD = run(/[\w-]{0,16}/y);
export const CAPITAL = run(/[A-Z]/y);
export const NAME = run(/\w[\w.-]{0,127}/y);

const TAG = /<[^<>\s]{0,48}(>|$)/y;

/** A tag with no attributes that fits a pattern. */
export function tag(source: string): Matcher {
  const pattern = new RegExp(`^(?:${source})$`);
  const match: Matcher = (text, at) => {
    TAG.lastIndex = at;
    const found = TAG.exec(text);
    if (!found) return at < text.length ? NO : NOT_YET;
    if (!found[1]) return NOT_YET;
    return pattern.test(found[0]) ? TAG.lastIndex : NO;
  };
  match.starts = "<";
  return match;
}

/** The name of a tool on offer. */
export const TOOL: Matcher = (text, at, tools) => {
  const end = NAME(text, at, tools);
  if (end === NO || !tools.mayName(text.slice(at, end === NOT_YET ? undefined : end))) return NO;
  return end === NOT_YET || tools.find(text.slice(at, end)) ? end : NO;
};
