import { fingerprint } from "./hash.ts";

const LONGEST = 64;
const SUFFIX = 8;

/** A name that is too long for OpenAI and Gemini is cut, and told from others by a fingerprint of `original`. */
export function shortToolName(name: string, original = name): string {
  if (name === original && name.length <= LONGEST) return name;
  return `${name.slice(0, LONGEST - SUFFIX - 1)}_${fingerprint(original).slice(0, SUFFIX)}`;
}
