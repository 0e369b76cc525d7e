import type { Message } from "../../shared/chat.ts";
import { mergeRuns } from "./content.ts";
import type { Habits } from "./model-quirks.ts";

const GO_ON: Message = { role: "user", content: "Continue." };
const NOTED: Message = { role: "assistant", content: "Noted." };

/** Adds or merges the fewest turns that let the template accept the order of the roles. */
export function orderTurns(messages: Message[], habits: Habits): Message[] {
  let ordered = habits.alternates || habits.stripTools ? alternate(messages) : messages;
  if (habits.system !== "anywhere" && !ordered.some(({ role }) => role === "user"))
    ordered = ordered.toSpliced(ordered[0]?.role === "system" ? 1 : 0, 0, GO_ON);
  return habits.endsWithUser && ordered.at(-1)?.role === "assistant" ? [...ordered, GO_ON] : ordered;
}

/** These templates do not count calls and results, so a user message straight after a result is a second in a row. */
function alternate(messages: Message[]): Message[] {
  const sameSpeaker = (head: Message, next: Message, previous: Message) =>
    head.role === next.role && head.role !== "tool" && !previous.tool_calls;
  const ordered: Message[] = [];
  let userSpokeLast = false;
  for (const message of mergeRuns(messages, sameSpeaker)) {
    if (message.role === "user") {
      if (userSpokeLast) ordered.push(NOTED);
      userSpokeLast = true;
    } else if (message.role === "assistant") {
      if (!userSpokeLast) ordered.push(GO_ON);
      userSpokeLast = Boolean(message.tool_calls);
    }
    ordered.push(message);
  }
  return ordered;
}
