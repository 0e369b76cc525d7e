import type { Message } from "./chat.ts";

const NOTE: Message = {
  role: "system",
  content:
    "Web search and other hosted tools are not available here, and you have no search results. If the request needs " +
    "them, say that you cannot use them. Do not make up results, sources or links.",
};

/** Tells the model that the tool which the client counts on is missing. It joins the leading instructions. */
export function withHostedToolsNote(messages: Message[]): Message[] {
  const first = messages.findIndex(({ role }) => role !== "system" && role !== "developer");
  return messages.toSpliced(first < 0 ? messages.length : first, 0, NOTE);
}
