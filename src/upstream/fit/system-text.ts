import type { Message } from "../../shared/chat.ts";
import { mergeRuns } from "./content.ts";
import type { Profile } from "./profile.ts";

const instructs = ({ role }: Message) => role === "system" || role === "developer";

/**
 * Leaves one leading system message at most. A later one stays where it is, as part of a neighbouring turn: moving it
 * to the front would change the cached prefix, and a turn of its own would break a template's alternation.
 */
export function placeSystemText(messages: Message[], { system, cloud }: Profile): Message[] {
  if (system === "anywhere") return messages;
  const leader = system === "leading" ? messages[0] : undefined;
  const joins = (head: Message, next: Message, previous: Message) => {
    if (!instructs(next)) return next.role === "user" && head !== leader && instructs(head) && instructs(previous);
    // Hosted models are trained to distrust instructions inside a tool result.
    return instructs(head) || head.role === "user" || (head.role === "tool" && !cloud);
  };
  return mergeRuns(messages, joins).map((message, index) => {
    if (!instructs(message)) return message;
    const role = index === 0 && leader ? "system" : "user";
    return message.role === role ? message : { ...message, role };
  });
}
