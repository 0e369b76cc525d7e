import type { ContentPart, Message } from "../../shared/chat.ts";

type Content = Message["content"];

export const isText = (part: ContentPart) => part.type === "text";

export function partsOf(content: Content): ContentPart[] {
  if (Array.isArray(content)) return content;
  return content ? [{ type: "text", text: content }] : [];
}

/** Stays a string unless one of the contents is a list of parts. */
export function joinContent(contents: Content[]): string | ContentPart[] {
  return contents.some(Array.isArray) ? contents.flatMap(partsOf) : contents.filter(Boolean).join("\n\n");
}

/** Makes one message of each run in which every message `joins` the one that heads the run. */
export function mergeRuns(
  messages: Message[],
  joins: (head: Message, next: Message, previous: Message) => boolean,
): Message[] {
  const merged: Message[] = [];
  for (let start = 0, end = 1; start < messages.length; start = end++) {
    const head = messages[start] as Message;
    while (end < messages.length && joins(head, messages[end] as Message, messages[end - 1] as Message)) end++;
    merged.push(end - start === 1 ? head : merge(head, messages.slice(start, end)));
  }
  return merged;
}

function merge(head: Message, run: Message[]): Message {
  return { ...head, ...run.at(-1), role: head.role, content: joinContent(run.map(({ content }) => content)) };
}

export function withoutCacheMark<T extends { [field: string]: unknown }>(value: T): T {
  if (value.cache_control === undefined) return value;
  const { cache_control: _mark, ...rest } = value;
  return rest as T;
}
