// A model confirms a doubted text with one word. That spares it from writing a long answer again, and spares a
// streaming client from reading the answer twice.
import type { Choice } from "../../shared/chat.ts";

export const OFFER_TO_KEEP = "If it was meant only as text for the user to read, reply with the one word UNCHANGED.";

const KEEPS = /^\W*UNCHANGED\b|^\W*[Uu]nchanged\W*$/;

/** The doubted reply, where `answer` is the word that keeps it. */
export function keptText(answer: Choice, doubted: Choice | undefined): Choice | undefined {
  if (!doubted || answer.toolCalls.length || !KEEPS.test(answer.text)) return undefined;
  return { ...doubted, reasoning: answer.reasoning };
}
