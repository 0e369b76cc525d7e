// Matchers for the first characters of a call. Unlike a RegExp, they can tell "no" from "not yet".
import type { Toolbox } from "../toolbox.ts";

export const NO = -1;
export const NOT_YET = -2;

/** The position after the match, or NO, or NOT_YET where the text ends too soon to tell. Looks only a little way. */
export type Matcher = (text: string, at: number, tools: Toolbox) => number;
type Part = Matcher | string;

function toMatcher(part: Part): Matcher {
  if (typeof part !== "string") return part;
  return (text, at) => {
    for (let i = 0; i < part.length; i++) {
      if (at + i >= text.length) return NOT_YET;
      if (text.charCodeAt(at + i) !== part.charCodeAt(i)) return NO;
    }
    return at + part.length;
  };
}

export function sequence(...parts: Part[]): Matcher {
  const matchers = parts.map(toMatcher);
  return (text, from, tools) => {
    let at = from;
    for (const matcher of matchers) if (at >= 0) at = matcher(text, at, tools);
    return at;
  };
}

/** The first part that matches. Where more of a sequence follows, no part may be the start of another. */
export function oneOf(...parts: Part[]): Matcher {
  const matchers = parts.map(toMatcher);
  return (text, at, tools) => {
    let outcome = NO;
    for (const matcher of matchers) {
      const end = matcher(text, at, tools);
      if (end >= 0) return end;
      if (end === NOT_YET) outcome = NOT_YET;
    }
    return outcome;
  };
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
  return (text, at) => {
    TAG.lastIndex = at;
    const found = TAG.exec(text);
    if (!found) return at < text.length ? NO : NOT_YET;
    if (!found[1]) return NOT_YET;
    return pattern.test(found[0]) ? TAG.lastIndex : NO;
  };
}

/** The name of a tool on offer. */
export const TOOL: Matcher = (text, at, tools) => {
  const end = NAME(text, at, tools);
  if (end === NO || !tools.mayName(text.slice(at, end === NOT_YET ? undefined : end))) return NO;
  return end === NOT_YET || tools.find(text.slice(at, end)) ? end : NO;
};
