import type { ChatRequest, ContentPart, Message } from "../../shared/chat.ts";

const isImage = ({ type }: ContentPart) => type === "image_url";
const hasImage = ({ content }: Message) => Array.isArray(content) && content.some(isImage);

export function imagesIn({ messages }: ChatRequest): "none" | "answered" | "new" {
  const last = messages.findLastIndex(hasImage);
  if (last < 0) return "none";
  return messages.slice(last + 1).some(({ role, tool_calls }) => role === "assistant" && !tool_calls?.length)
    ? "answered"
    : "new";
}
