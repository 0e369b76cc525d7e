// Tells a marker that a sentence speaks of from one that the template put there, by where it stands. A real marker is
// joined to the last word or starts a line, and no sentence goes on after it.
import { markerAt } from "./markers.ts";

/** Stands for a quoted marker in the text before the next one. */
export const QUOTED = "\ufffc";

/** After a word and a space, a bullet, an indent, or the bar of a table. */
const INSIDE_SENTENCE = /(?:[\p{L},:;|=\ufffc] +|(?:^|\n) *(?:[-*+>]|\d+[.)]) +|\n(?: {4}|\t)\s*|[(“‘「（、，：])$/u;
const SET_APART = /(?:(?:^|[\s(=])["'*_[]*|\/)$/;
const SENTENCE_GOES_ON = /^(?:[.,;:!?)\]"'”’*_/」）、，。]| [\p{Ll}(|=:—–→-])/u;
const UNSPACED_SCRIPT = /^[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]{2}$/u;
const SPEAKER = /^(?:user|human|assistant|system)[:\n]|^\[INST\]/i;

export const goesOn = (after: string): boolean => SENTENCE_GOES_ON.test(after);

export function isMention(before: string, after: string): boolean {
  if (INSIDE_SENTENCE.test(before) || UNSPACED_SCRIPT.test(before.slice(-1) + after.slice(0, 1))) return true;
  const introduced = /:[ \t]*\n\s*$/.test(before) && after.trim() !== "";
  return introduced || (SET_APART.test(before) && goesOn(after));
}

/** Open thinking has to end somewhere, so its closing tag is a mention only with a sentence on both sides. */
export function isMentionInThinking(before: string, after: string): boolean {
  return INSIDE_SENTENCE.test(before) && goesOn(after);
}

/** Whether another turn starts here. */
export function opensTurn(after: string): boolean {
  const text = after.trimStart();
  const marker = markerAt(text);
  if (typeof marker !== "object") return SPEAKER.test(text);
  return /user/i.test(marker.text) || (marker.kind !== "endTurn" && /^\w/.test(text.slice(marker.text.length)));
}
