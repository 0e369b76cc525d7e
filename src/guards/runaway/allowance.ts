import type { Channel } from "../../shared/chat.ts";

/** How many characters may pass with nothing new in them, by what is being repeated. */
const PROSE: Record<Channel, number> = { reasoning: 1536, text: 3072, arguments: 4096 };
const FILLER = 4096;
const DATA = 12_288;
const NUMBERS = 32_768;

export const SHORTEST_ALLOWANCE = PROSE.reasoning;
export const LONGEST_ALLOWANCE = NUMBERS;

/** Stale text may open with the last characters of what came before it. */
const LEAD_IN = 128;
const LONGEST_FILLER = 3;
const SAMPLED = 1024;

/** Marks of tables, lists, code, CSV and logs. */
const STRUCTURE = /[|{}[\]=;<>_\t]|\w[(,:/]\S|^ *(?:[-*+] | \S)/gm;
const MOST_STRUCTURE_IN_PROSE = { reasoning: 0.06, text: 0.02, arguments: 0.02 };

/** The length at which this stale text is a runaway. Infinite for data that recombines its parts without cycling. */
export function allowanceFor(stale: string, channel: Channel, fenced: boolean): number {
  const text = stale.slice(LEAD_IN);
  const tail = text.slice(-SAMPLED);
  const sample = channel === "arguments" ? tail.replace(/\\[nr]/g, "\n").replaceAll("\\t", "\t") : tail;
  if (!fenced && isProse(sample, channel)) return PROSE[channel];
  const period = shortestPeriod(text);
  if (period > text.length / 2) return Number.POSITIVE_INFINITY;
  // Zero bytes are a run of A in base64, and set ones a run of / there and of f in hex.
  if (/^(?:A+|\/+|f+|F+)$/.test(sample) || (/\d/.test(sample) && !/\p{L}{2}/u.test(sample))) return NUMBERS;
  return period <= LONGEST_FILLER ? FILLER : DATA;
}

function isProse(sample: string, channel: Channel): boolean {
  const share = (pattern: RegExp) => (sample.match(pattern)?.length ?? 0) / sample.length;
  const hasWords = /[^!-~]/.test(sample);
  return hasWords && share(/[\p{L}\p{M}]/gu) >= 0.5 && share(STRUCTURE) <= MOST_STRUCTURE_IN_PROSE[channel];
}

/** By the Knuth-Morris-Pratt failure function. */
function shortestPeriod(text: string): number {
  const border = new Int32Array(text.length);
  let length = 0;
  for (let i = 1; i < text.length; i++) {
    while (length > 0 && text[i] !== text[length]) length = border[length - 1] ?? 0;
    if (text[i] === text[length]) length++;
    border[i] = length;
  }
  return text.length - length;
}
