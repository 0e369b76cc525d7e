import type { Channel } from "../../shared/chat.ts";
import { allowanceFor, LONGEST_ALLOWANCE, SHORTEST_ALLOWANCE } from "./allowance.ts";

/** A passage is fresh this many times: a draft, its revision and a quotation of it are honest. */
const FRESH_COPIES = 3;
/** About 128,000 characters of varied text. */
const REMEMBERED = 32_768;
/** Stale text that is not (yet) a runaway is looked at again after this many characters. */
const SECOND_LOOK = 8192;
const BACKTICK = 96;

/**
 * Tells, piece by piece, whether one channel has degenerated. A rolling hash stands for the last 32 characters, and a
 * quarter of its values are counted. Text is stale for as long as it brings no fresh one, whatever its period. Stale
 * text is inspected at lengths that depend on the text alone, so the verdict is the same however the stream is split.
 */
export function watchRepetition(channel: Channel): (piece: string) => boolean {
  const copies = new Map<number, number>();
  let hash = 0;
  let backticks = 0;
  let fenced = false;
  let staleText = "";
  let staleLength = 0;
  let inspectAt = SHORTEST_ALLOWANCE;

  function isFresh(passage: number): boolean {
    const seen = copies.get(passage) ?? 0;
    if (seen >= FRESH_COPIES) return false;
    if (copies.size >= REMEMBERED) copies.clear();
    copies.set(passage, seen + 1);
    return true;
  }

  return (piece) => {
    let from = 0;
    for (let i = 0; i < piece.length; i++) {
      const code = piece.charCodeAt(i);
      backticks = code === BACKTICK ? backticks + 1 : 0;
      if (backticks === 3) fenced = !fenced;
      const spread = Math.imul(code + 1, 0x9e3779b1);
      hash = ((hash << 1) + (spread ^ (spread >>> 15))) | 0;
      if (hash >>> 30 === 0 && isFresh(hash)) {
        staleText = "";
        staleLength = 0;
        inspectAt = SHORTEST_ALLOWANCE;
        from = i + 1;
      } else if (++staleLength === inspectAt) {
        staleText = (staleText + piece.slice(from, i + 1)).slice(-LONGEST_ALLOWANCE);
        from = i + 1;
        const allowance = allowanceFor(staleText, channel, fenced);
        if (staleLength >= allowance) return true;
        inspectAt = Math.min(allowance, staleLength + SECOND_LOOK);
      }
    }
    staleText += piece.slice(from);
    return false;
  };
}
