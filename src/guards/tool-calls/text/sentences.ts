export function lastSentence(text: string): string {
  return sentencesOf(text.trimEnd().slice(-300)).at(-1) ?? "";
}

export function sentencesOf(text: string): string[] {
  return text.trim().split(/(?<=\S\S[.!?])\s+|(?<=[。！？])(?=.)|\n+/);
}
