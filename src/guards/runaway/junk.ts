import type { Channel } from "../../shared/chat.ts";

const BLOCK = 2048;
/** How many characters of junk in a row are a runaway. Files and code blocks may hold long stretches of dull data. */
const ALLOWANCE = { prose: 10_240, data: 24_576 };
/** Junk packs into fewer pieces than this for each character. */
const MOST_PIECES = { prose: 0.3, data: 0.08 };
const MOST_WORDS = { block: 32, stretch: 20 };
const MOST_NUMBERS = 2;
const SHORTEST_COPY = 4;
const COPIES_TRIED = 16;
/** A numbered token such as `<unused12>`, a letter of a script without spaces, a word or a number. */
const WORD = /<\|?[a-zA-Z_]{5,}\d+\|?>|[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|\p{L}+|\d+/gu;
/** In a longer word, a run of one letter counts as one. */
const LONGEST_WORD = 12;
/** Of a table's cells. The bars of a template token are none. */
const SEPARATOR = /[,;\t]|(?<!<)\|(?!>)/g;

/**
 * Tells whether a channel has become junk that has no exact period, such as a few tokens in random order. Each block of
 * text is measured by how well it compresses. Blocks start at fixed places, however the stream is split.
 */
export function watchJunk(channel: Channel): (piece: string) => boolean {
  let unread = "";
  let fenced = false;
  let junk = 0;
  const words = new Set<string>();
  return (piece) => {
    for (unread += piece; unread.length >= BLOCK; unread = unread.slice(BLOCK)) {
      const block = unread.slice(0, BLOCK);
      if (block.split("```").length % 2 === 0) fenced = !fenced;
      const kind = fenced || channel === "arguments" ? "data" : "prose";
      const text = channel === "arguments" ? block.replaceAll("\\n", "\n") : block;
      const isJunk =
        !hasContent(text, words) && !hasLayout(text) && compressedPieces(text) <= BLOCK * MOST_PIECES[kind];
      // One odd block does not clear the count.
      junk = isJunk ? junk + BLOCK : Math.max(0, junk - 2 * BLOCK);
      if (!junk) words.clear();
      if (junk >= ALLOWANCE[kind]) return true;
    }
    return false;
  };
}

/**
 * Data may compress as well as junk, but it has numbers, or keeps bringing new words. Ordinary text shows that at once.
 * `known` gathers the words of a stretch of junk.
 */
function hasContent(text: string, known: Set<string>): boolean {
  const counts = new Map<string, number>();
  const numbers = new Set<string>();
  let [letters, digits] = [0, 0];
  for (const [found] of text.matchAll(WORD)) {
    const word = found[0] === "<" ? "<token>" : found;
    if (/^\d/.test(word)) {
      numbers.add(word);
      digits += word.length;
    } else {
      const short = word.length > LONGEST_WORD ? word.replace(/(.)\1+/g, "$1") : word;
      counts.set(short, (counts.get(short) ?? 0) + 1);
      letters += short.length;
    }
    if (counts.size > MOST_WORDS.block || numbers.size > MOST_NUMBERS || digits > BLOCK / 16) return true;
  }
  // Among dots, or one word over and over, the stray words may be any.
  const commonest = Math.max(0, ...[...counts].map(([word, count]) => word.length * count));
  if (letters - commonest < BLOCK / 10) return false;
  for (const word of counts.keys()) known.add(word);
  return known.size > MOST_WORDS.stretch;
}

/** Base64, hex or a source map; a JSON list or object; indented code; a grid; a table. */
function hasLayout(text: string): boolean {
  if (/^[\w+/=,;\n]+$/.test(text) && /\w/.test(text)) return true;
  if (/(?:(?:"[^"\n]{0,40}"|true|false|null),\s*){8}|(?:"\s*:[^:]{1,200}){8}/.test(text)) return true;
  const lines = text.split("\n").slice(1, -1);
  if (lines.length < 4) return false;
  if (lines.filter((line) => /^[ \t]{2,}\S/.test(line)).length >= lines.length / 2) return true;
  const alike = (measure: (line: string) => number) => {
    const usual = measure(lines[lines.length >> 1] ?? "");
    return usual > 0 && lines.filter((line) => measure(line) === usual).length >= 0.9 * lines.length;
  };
  return alike(({ length }) => (length < 16 ? 0 : length)) || alike((line) => line.match(SEPARATOR)?.length ?? 0);
}

/** The number of pieces in the text's LZ77 form: each is one new character, or a copy of something earlier. */
function compressedPieces(text: string): number {
  let pieces = 0;
  for (let at = 0; at < text.length; pieces++) {
    const start = text.slice(at, at + SHORTEST_COPY);
    let longest = 1;
    for (let from = at, tried = 0; from > 0 && tried < COPIES_TRIED; tried++) {
      from = text.lastIndexOf(start, from - 1);
      if (from < 0) break;
      let length = 0;
      while (at + length < text.length && text[from + length] === text[at + length]) length++;
      longest = Math.max(longest, length);
    }
    at += longest;
  }
  return pieces;
}
