import type { ContentPart, Message } from "../../shared/chat.ts";
import type { JsonObject } from "../../shared/json.ts";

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

/** The same list where no item changes. */
export function mapItems<T>(list: T[], change: (item: T) => T): T[] {
  const changed = list.map(change);
  return changed.every((item, index) => item === list[index]) ? list : changed;
}

/** The same object where it has none of the fields. */
export function without<T extends JsonObject>(value: T, fields: readonly string[]): T {
  if (!fields.some((field) => field in value)) return value;
  // `delete` would make every later copy of the object slow.
  return Object.fromEntries(Object.entries(value).filter(([field]) => !fields.includes(field))) as T;
}

export const withoutCacheMark = <T extends JsonObject>(value: T): T => without(value, ["cache_control"]);
