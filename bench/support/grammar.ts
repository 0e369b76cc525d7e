import type { Reply, Shown } from "../../test/stand-ins/index.ts";

/** A model that is held to a JSON schema cannot write its call's markup, so it writes the call as JSON. */
export function underGrammar({ grammar }: Shown, reply: Reply): Reply {
  const [call] = reply.calls ?? [];
  if (typeof grammar !== "object" || !call) return reply;
  return { reasoning: reply.reasoning, content: JSON.stringify(call) };
}
