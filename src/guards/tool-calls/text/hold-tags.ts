import type { Toolbox } from "../toolbox.ts";

const LONGEST_HEAD = 200;
const LINE_OF_TAGS = /(?<=\n)<|```/g;
const MAY_MATTER = /[<`]/;
/** Tags with only spaces between them, and the start of what follows. */
const HEAD = /^(?:<[^<>]*>\s*)*(?:<[^<>]*|[^<>\n]{0,64})/;

/**
 * A line that opens with tags may be a call in markup that no dialect reads, or the rest of one. Holds it while it is
 * nothing but tags, and for good if these name a tool or an argument. `push` gives the text that may go out.
 */
export function holdingTags(tools: Toolbox): { push(piece: string): string; holdsCall(): boolean } {
  let held = "";
  let holdsCall = false;
  let last = "\n";
  let inFence = false;
  const push = (piece: string) => {
    if (holdsCall || !piece) return "";
    if (!held && !MAY_MATTER.test(piece)) {
      last = piece.charAt(piece.length - 1);
      return piece;
    }
    const text = last + held + piece;
    let end = text.length;
    for (const { 0: found, index } of text.matchAll(LINE_OF_TAGS)) {
      if (found !== "<") inFence = !inFence;
      if (found !== "<" || inFence) continue;
      const start = text.slice(index, index + LONGEST_HEAD);
      const head = HEAD.exec(start)?.[0] ?? "";
      holdsCall = /<\/?[^<>\s]*(?:param|arg_key)/.test(head) || namesTool(head, tools);
      if (holdsCall || (head === start && start.length < LONGEST_HEAD)) {
        end = index;
        break;
      }
    }
    held = text.slice(end);
    last = text.charAt(end - 1).replace("`", " ");
    return text.slice(1, end);
  };
  return { push, holdsCall: () => holdsCall };
}

function namesTool(head: string, tools: Toolbox): boolean {
  const words = new Set(head.match(/(?<=[<>"'=:]\s?)[\w.-]+(?=\s?[<>"'/({])/g));
  return [...words].some((word) => tools.mayName(word) && tools.find(word));
}
