// Ids that are new in every result, though nothing else is.
import { withoutNoise } from "./noise.ts";

const VALUE = String.raw`(?=[\w.:-]{0,64}\d|\w[a-z]{0,64}[A-Z]\w)[\w.:-]{1,80}`;
const LABEL = String.raw`(?:\b|_)(?:[iI][dD]|sid|uuid|ts|sha|[rR]ef(?:erence)?|[cC]onfirmation|[rR]eceipt|[tT]icket|[oO]rder|[iI]ssue|[bB]ooking|[tT]racking)(?:[_ ]?(?:[nN]umber|[nN]o|[cC]ode))?|[a-z](?:Id|ID|Sid)|"number`;
const NEW_ID = new RegExp(
  [
    String.raw`(?:${LABEL})(?: is)?[\\"' :=#<>]{1,6}${VALUE}`,
    String.raw`\b(?=\d)(?<=(?:[cC]reated|[aA]dded|[iI]nserted)(?: [a-z]{1,16}){1,2} )\d{1,12}\b`,
    String.raw`\b[a-z]{2,8}_(?=[a-z]{0,64}[A-Z])[a-zA-Z\d]{10,80}\b`,
    String.raw`#\d{1,12}\b`,
    String.raw`(?<=[a-z]/)\d{1,20}\b`,
    String.raw`\b[A-Z]{2,10}-\d{1,12}\b`,
    // A word of letters and digits, such as a hash, a UUID or msg_01H8.
    String.raw`\b(?=[\w-]{0,64}\d)(?=[\w-]{0,64}[a-zA-Z][\w-]{0,64}\d|\d{1,64}[a-f])[\w-]{7,80}\b`,
  ].join("|"),
  "g",
);
/** Where something was surely made, a long number is its id, and so is a number after the name of such a thing. */
const LIKELY_ID = /\b\d{5,}\b|\b(?:job|task|message|reminder|comment|note|event|entry|record)[\\"' :=]{1,6}\d+\b/gi;
/** A receipt is short. A longer result is content. */
const LONGEST_RECEIPT = 4096;

/** A receipt without the ids of what was made. Undefined if it has no id, or may be content that is only an id. */
export function withoutNewIds(text: string, surelyMade: boolean): string | undefined {
  if (text.length > LONGEST_RECEIPT) return undefined;
  // Noise goes first, since a timestamp can look like an id.
  const quiet = withoutNoise(text);
  const rest = quiet.replace(NEW_ID, "");
  if (surelyMade) {
    const bare = rest.replace(LIKELY_ID, "");
    return bare === quiet ? undefined : bare.trim() || "id";
  }
  return rest !== quiet && rest.trim() ? rest : undefined;
}

const CLOSING_MARK = /(?:<\/|\[\/|\bEND(?![a-z])|^[-=#]{2,})[^\n>\]]{6,120}/gim;
const RANDOM_WORD = /(?=[a-zA-Z-]{0,64}(?:\d|[a-z][A-Z])|[a-f]{8})[a-zA-Z\d][a-zA-Z\d-]{5,}/g;
const WRAPPER = /^(<([\w-]{1,64})[^>]{0,200}?\b(?:id|nonce|boundary)=)["']?[\w-]{6,80}/;
const EDGE = 512;

/** Agents wrap untrusted text in marks with a random id, so that the text cannot close its own wrapper. */
export function withoutWrapperIds(text: string): string {
  const closing = text.slice(-EDGE).match(CLOSING_MARK)?.join(" ") ?? "";
  const ids = (closing.match(RANDOM_WORD) ?? []).slice(-4).filter((id) => text.indexOf(id) < text.lastIndexOf(id));
  const rest = ids.reduce((kept, id) => kept.replaceAll(id, ""), text);
  const tag = WRAPPER.exec(rest)?.[2];
  return tag && rest.endsWith(`</${tag}>`) ? rest.replace(WRAPPER, "$1") : rest;
}
