import type { Channel } from "../../shared/chat.ts";

/** As long as for list items that are wholly alike: a hundred lines may have been asked for. */
const ALLOWANCE = { reasoning: 4096, text: 12_288 };
const LONGEST_LINE = 512;
const REMEMBERED = 64;

const ORDINAL = /^[\s#*(]*(?:(?:step|attempt|try|point|option) #?\d+[.:)]?|\d+(?:[.)]\**\s|[、．]))/i;
const SENTENCE = /\p{L}[\s,]+\p{L}+[\s,]+\p{L}|[\p{sc=Han}\p{sc=Hiragana}]{5}/u;

/**
 * Tells whether a list says the same few sentences under rising numbers, which make every line look fresh. Only the
 * number that opens a line is overlooked, and not in code or in a file that is being written, where such lines are data.
 */
export function watchNumbered(channel: Channel): (piece: string) => boolean {
  if (channel === "arguments") return () => false;
  const said = new Set<string>();
  let line = "";
  let fenced = false;
  let stale = 0;

  function endLine(): void {
    if (line.trimStart().startsWith("```")) fenced = !fenced;
    if (!line.trim()) return;
    const item = line.replace(ORDINAL, "");
    if (fenced || line.length > LONGEST_LINE || !said.has(item)) stale = 0;
    // Once an item is numbered, the lines under it count too.
    else if (stale || (item !== line && SENTENCE.test(item))) stale += line.length + 1;
    if (said.size >= REMEMBERED) said.clear();
    said.add(item);
  }

  return (piece) => {
    for (let from = 0; ; ) {
      const end = piece.indexOf("\n", from);
      const room = LONGEST_LINE + 1 - line.length;
      line += piece.slice(from, Math.min(end < 0 ? piece.length : end, from + room));
      if (end < 0) return false;
      endLine();
      if (stale >= ALLOWANCE[channel]) return true;
      [line, from] = ["", end + 1];
    }
  };
}
