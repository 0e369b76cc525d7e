export function lastSentence(text: string): string {
  return sentencesOf(text.trimEnd().slice(-300)).at(-1) ?? "";
}

export function sentencesOf(text: string): string[] {
  return text.trim().split(/(?<=\S\S[.!?])\s+|(?<=[。！？])(?=.)|\n+/);
}

/** Thinking with no opening tag stays in the text when it has gone out to a streaming client before its end. */
export function answerOf(text: string): string {
  return (text.split("</think>").at(-1) ?? "").trim();
}
