import type { Message } from "../../shared/chat.ts";

/**
 * Appends to the last message. Chat templates refuse a later system message, some refuse a user message after a tool
 * result, and any change to the prefix would throw away the server's prompt cache.
 */
export function withNote(messages: Message[], note: string): Message[] {
  const last = messages.at(-1);
  const text = `[Note from the gateway] ${note}`;
  if (last?.role !== "user" && last?.role !== "tool") return [...messages, { role: "user", content: text }];
  const content = Array.isArray(last.content)
    ? [...last.content, { type: "text", text }]
    : `${last.content ?? ""}\n\n${text}`;
  return [...messages.slice(0, -1), { ...last, content }];
}
