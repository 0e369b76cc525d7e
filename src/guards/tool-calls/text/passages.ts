import type { Toolbox } from "../toolbox.ts";
import { readMarkup, type Stretch } from "./markup.ts";
import { type Opening, Scanner } from "./scanner.ts";

/** Something that looks like calls, and the text from there to the next such thing. */
export interface Passage extends Opening {
  /** The end of the text between the last passage and this one. */
  before: string;
  markup: string;
  stretch: Stretch;
  after: string;
}

export interface Passages {
  /** The text before the first passage. */
  lead: string;
  passages: Passage[];
  /** The end of the text, where that could still have become an opening. */
  unfinished: { text: string; startsLine: boolean };
}

const NEARBY = 300;

export function splitPassages(text: string, tools: Toolbox, thinking: boolean): Passages {
  const scanner = new Scanner(tools, thinking);
  const ordinary = (piece: string) => scanner.push(piece) + (scanner.opening ? "" : scanner.held);
  const lead = ordinary(text);
  const passages: Passage[] = [];
  while (scanner.opening) {
    const { opening } = scanner;
    const stretch = readMarkup(scanner.held, opening, tools);
    const before = (passages.at(-1)?.after ?? lead).slice(-NEARBY);
    passages.push({ ...opening, before, stretch, markup: scanner.pass(stretch.end), after: ordinary("") });
  }
  const startsLine = scanner.place === "answer" || scanner.place === "line";
  return { lead, passages, unfinished: { text: scanner.held, startsLine } };
}
