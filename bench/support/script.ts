// What the scripted models of the soak and the day share.
import type { Reply, Shown, ShownMessage } from "../../test/stand-ins/index.ts";

const OPENING = "\n(step ";

/** Ends a message, so that a scripted model knows which turn it is asked for. */
export const marker = (id: string) => `${OPENING}${id})`;

/** The turn with the latest marker. Undefined for a request that no agent made, such as a health check. */
export function turnShown<T>(turns: Map<string, T>, messages: ShownMessage[]): T | undefined {
  for (const { content } of messages.toReversed()) {
    const at = content.lastIndexOf(OPENING);
    if (at >= 0) return turns.get(content.slice(at + OPENING.length, content.indexOf(")", at)));
  }
  return undefined;
}

/** A model that is held to a JSON schema cannot write its call's markup, so it writes the call as JSON. */
export function underGrammar({ grammar }: Shown, reply: Reply): Reply {
  const [call] = reply.calls ?? [];
  if (typeof grammar !== "object" || !call) return reply;
  return { reasoning: reply.reasoning, content: JSON.stringify(call) };
}

/** Loses the colon after the first name, which no server's parser forgives. */
export const unparsable = (reply: Reply): Reply => ({
  ...reply,
  calls: reply.calls?.map((call) => ({ ...call, arguments: JSON.stringify(call.arguments).replace('":"', '" "') })),
});
