import type { Gate } from "../../types.ts";
import type { Toolbox } from "../toolbox.ts";
import { holdingTags } from "./hold-tags.ts";
import { readMarkup } from "./markup.ts";
import { isInSentence, startsLine } from "./position.ts";
import { Scanner } from "./scanner.ts";

export const OPEN_GATE: Gate = { text: (piece) => piece, reasoning: (piece) => piece, holdsCall: () => false };

/** The line breaks between a preamble and its call. They are held, so that the preamble can end without them. */
export const GAP = /\n{1,2}$/;

/** After these, no further text can turn out to continue the markup before them. */
const MOVED_ON = /^[\s.,]*[\p{L}']+,? [\p{L}']+[\s.,]|^\s*<\/think>\s*\S/u;
const LONGEST_HEAD = 300;

/** `tools` is given where calls are looked for in the text. `holdText` keeps all text for the verdict. */
export function createGate(tools: Toolbox | undefined, holdText: boolean): Gate {
  if (!tools) return holdText ? { ...OPEN_GATE, text: () => "" } : OPEN_GATE;
  const scanner = new Scanner(tools);
  const clearText = clearing(scanner, tools);
  const tags = holdingTags(tools);
  let gap = "";
  let begun = false;
  return {
    text(piece) {
      if (holdText) return "";
      const cleared = tags.push(clearText(piece));
      // Blank text does not go out alone: an empty reply must stay free to be retried.
      begun ||= cleared.trim() !== "";
      const text = gap + cleared;
      gap = !begun ? text : cleared.endsWith("\n") || !cleared ? (GAP.exec(text.slice(-2))?.[0] ?? "") : "";
      return begun ? text.slice(0, text.length - gap.length) : "";
    },
    reasoning: clearing(new Scanner(tools, true), tools),
    holdsCall: () => scanner.opening !== undefined || tags.holdsCall() || /^(?:<\S{4}|\[TOOL)/.test(scanner.held),
  };
}

/** Feeds a scanner, and releases a call in thinking, a sentence or a code block once ordinary text follows it. */
function clearing(scanner: Scanner, tools: Toolbox): (piece: string) => string {
  let nextLook = 0;
  return (piece) => {
    let cleared = scanner.push(piece);
    while (scanner.opening && scanner.held.length >= nextLook) {
      const { opening, held } = scanner;
      if (opening.marked && startsLine(opening) && !opening.thinking) break;
      const { end, broken, unwrapped } = readMarkup(held, opening, tools);
      const rest = held.slice(end, end + 2 * LONGEST_HEAD);
      const isText = opening.thinking || (!broken && !unwrapped && (opening.fenced || isInSentence(opening, rest)));
      const movedOn = isText && (rest.trimStart().length > LONGEST_HEAD || (!broken && MOVED_ON.test(rest)));
      // Each check reads the whole call, so checks get rarer as it grows.
      nextLook = movedOn ? 0 : held.length * 1.25;
      if (movedOn) cleared += scanner.pass(end) + scanner.push("");
    }
    return cleared;
  };
}
