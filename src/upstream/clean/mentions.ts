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

const AFTER_A_WORD = /[\p{L},] +$/u;
const ABOUT_MARKERS =
  /\ufffc|token|template|marker|chatml|\b(?:stop|eos|tags?)\b|标记|符|模板|结束|トークン|토큰|токен/i;

export const goesOn = (after: string): boolean => SENTENCE_GOES_ON.test(after);

export function isMention(before: string, after: string): boolean {
  if (INSIDE_SENTENCE.test(before) || UNSPACED_SCRIPT.test(before.slice(-1) + after.slice(0, 1))) return true;
  const introduced = /:[ \t]*\n\s*$/.test(before) && after.trim() !== "";
  return introduced || (SET_APART.test(before) && goesOn(after));
}

/**
 * Position cannot tell for an end token that follows a word and a space, or stands in a script without spaces. Unless a
 * sentence plainly goes on, it is a mention only if markers are the subject, there or in what the user `asked`.
 */
export function isMentionOfEnd(token: string, before: string, after: string, asked: () => string): boolean {
  if (!isMention(before, after)) return false;
  const spaced = AFTER_A_WORD.test(before) && !goesOn(after) && !/^ +\S/.test(after);
  if (!spaced && !UNSPACED_SCRIPT.test(before.slice(-1) + after.slice(0, 1))) return true;
  const words = before + after + asked();
  return ABOUT_MARKERS.test(words) || words.includes(token);
}

/** At the start of a reply: `<think> is a tag`, but not `<think> the user wants`. */
export const isSubject = (after: string): boolean =>
  /^ (?!(?:the|i|we|ok|okay|so|let|user|hmm|first)\b)\p{Ll}/u.test(after);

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
