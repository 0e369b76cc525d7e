// Servers match stop sequences against thinking too, which ends a reply before its answer begins.
import type { ChatRequest, Choice } from "../../shared/chat.ts";

export function stopSequencesOf({ stop }: ChatRequest): string[] {
  return [stop].flat().filter((sequence): sequence is string => typeof sequence === "string" && sequence !== "");
}

export function endedInThinking({ text, reasoning, toolCalls, finishReason }: Choice): boolean {
  return finishReason === "stop" && reasoning !== "" && !text.trim() && toolCalls.length === 0;
}

/** Ends the answer at its first stop sequence, as the server would have. Calls come after the text, so they go too. */
export function cutAtStop(choice: Choice, sequences: string[]): Choice {
  const found = sequences.map((sequence) => ({ sequence, at: choice.text.indexOf(sequence) }));
  const [first] = found.filter(({ at }) => at >= 0).sort((a, b) => a.at - b.at);
  if (!first) return choice;
  const choiceExtra = { ...choice.choiceExtra, stop_reason: first.sequence };
  return { ...choice, text: choice.text.slice(0, first.at), toolCalls: [], finishReason: "stop", choiceExtra };
}
