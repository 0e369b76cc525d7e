// Some templates write the opening think tag into the prompt, so the reply has only the closing one. By then a live
// stream has sent the thinking as text, unless it was expected: from the model's last reply, its name, or its first words.

const ALWAYS_THINKS = /think|qwq|\br1\b|minimax-m2|exaone-deep/i;
/** These think unless they are told not to. */
const THINKS_BY_DEFAULT = /glm-?(?:4\.7|5)|qwen-?3\.[5-9]|nemotron-(?:3|nano)|minimax-m3|step-?3|kimi-k(?:2\.[5-9]|3)/i;
const OPENINGS = [
  ...["", "okay, ", "okay, so ", "ok, ", "alright, ", "hmm, ", "first, "].flatMap((lead) =>
    ["wants", "is asking", "asks", "asked", "says", "said"].map((verb) => `${lead}the user ${verb}`),
  ),
  ...["okay, let's see", "okay, so i need", "okay, i need", "we need to answer", "thinking process:"],
  ...[
    "here's a thinking process",
    "here are my reasoning steps",
    "1.  **analyze",
    "1. **analyze",
    "好的，用户",
    "嗯，用户",
  ],
];
const LONGEST_OPENING = Math.max(...OPENINGS.map(({ length }) => length));
const MOST_MODELS = 256;

/** Kept for the life of the isolate. Losing it costs one reply. */
const learned = new Map<string, boolean>();

export const alwaysThinks = (model: string): boolean => ALWAYS_THINKS.test(model);

/** Whether this model's replies start inside thinking, or undefined if nothing is known. */
export function startsInThinking(model: string): boolean | undefined {
  return learned.get(model) ?? (alwaysThinks(model) || THINKS_BY_DEFAULT.test(model) || undefined);
}

/** Whether the first words read like thinking, or undefined if more must come first. */
export function readsLikeThinking(text: string): boolean | undefined {
  const start = text.trimStart().slice(0, LONGEST_OPENING).toLowerCase();
  if (OPENINGS.some((opening) => start.startsWith(opening))) return true;
  return OPENINGS.some((opening) => opening.startsWith(start)) ? undefined : false;
}

export function noteThinking(model: string, thought: boolean): void {
  if (learned.size >= MOST_MODELS) learned.clear();
  // A model that thinks only on request gives replies of both kinds. Its first words decide the next time.
  if (!thought && learned.get(model)) learned.delete(model);
  else learned.set(model, thought);
}
