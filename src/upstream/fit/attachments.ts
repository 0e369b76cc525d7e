// Images and files in a conversation, for a model that cannot read them.
import type { ChatRequest, ContentPart, Message } from "../../shared/chat.ts";

const NOTES = {
  image_url: "[An image was here. It is left out, because this model cannot see images.]",
  file: "[A file was here. It is left out, because this model cannot read attached files.]",
};

export type AttachmentKind = keyof typeof NOTES;

/** A run of calls may have no finished answer for hours. The user's attachment is needed for this many replies. */
const REPLIES_PER_USER_ATTACHMENT = 4;

const has = ({ content }: Message, kind: AttachmentKind) =>
  Array.isArray(content) && content.some(({ type }) => type === kind);

/** `new` while some image still needs a model that can see. */
export function imagesIn({ messages }: ChatRequest): "none" | "answered" | "new" {
  return attachmentsIn(messages, "image_url");
}

/** A tool's attachment is answered by the next reply. The user's is answered by a reply that calls no tool. */
export function attachmentsIn(messages: Message[], kind: AttachmentKind): "none" | "answered" | "new" {
  let found = false;
  let repliesNeeded = 0;
  let afterResult = false;
  for (const message of messages) {
    if (message.role === "assistant") repliesNeeded = message.tool_calls?.length ? repliesNeeded - 1 : 0;
    // Chat clients put a tool's screenshot in a user message straight after the results.
    const fromTool = message.role === "tool" || afterResult;
    afterResult = message.role === "tool";
    if (!has(message, kind)) continue;
    found = true;
    repliesNeeded = Math.max(repliesNeeded, fromTool ? 1 : REPLIES_PER_USER_ATTACHMENT);
  }
  if (!found) return "none";
  return repliesNeeded > 0 ? "new" : "answered";
}

export function attachmentsAsNotes(messages: Message[], kind: AttachmentKind): Message[] {
  const note: ContentPart = { type: "text", text: NOTES[kind] };
  return messages.map((message) =>
    Array.isArray(message.content) && has(message, kind)
      ? { ...message, content: message.content.map((part) => (part.type === kind ? note : part)) }
      : message,
  );
}
