import type { Message } from "../../shared/chat.ts";
import { mergeRuns } from "./content.ts";
import type { Profile } from "./profile.ts";

const CONTINUE: Message = { role: "user", content: "Continue." };
const NOTED: Message = { role: "assistant", content: "Noted." };

/** Adds or merges the fewest turns that let the template accept the order of the roles. */
export function orderTurns(messages: Message[], profile: Profile): Message[] {
  let ordered = profile.alternates || profile.stripTools ? alternate(messages) : messages;
  if (profile.system !== "anywhere" && !ordered.some(({ role }) => role === "user"))
    ordered = ordered.toSpliced(ordered[0]?.role === "system" ? 1 : 0, 0, CONTINUE);
  return profile.endsWithUser ? endWithUser(ordered) : ordered;
}

export function endWithUser(messages: Message[]): Message[] {
  return messages.at(-1)?.role === "assistant" ? [...messages, CONTINUE] : messages;
}

/** These templates do not count calls and results, so a user message straight after a result is a second in a row. */
export function alternate(messages: Message[]): Message[] {
  const sameSpeaker = (head: Message, next: Message, previous: Message) =>
    head.role === next.role && head.role !== "tool" && !previous.tool_calls;
  const ordered: Message[] = [];
  let userSpokeLast = false;
  for (const message of mergeRuns(messages, sameSpeaker)) {
    if (message.role === "user") {
      if (userSpokeLast) ordered.push(NOTED);
      userSpokeLast = true;
    } else if (message.role === "assistant") {
      if (!userSpokeLast) ordered.push(CONTINUE);
      userSpokeLast = Boolean(message.tool_calls);
    }
    ordered.push(message);
  }
  return ordered;
}
