import { type ContentPart, type Message, type ToolCall, textOf } from "../../shared/chat.ts";
import { fingerprint } from "../../shared/hash.ts";
import { isText, partsOf } from "./content.ts";
import type { Profile } from "./profile.ts";
import { resultAsText } from "./tool-text.ts";

/**
 * Puts each call's result straight after it, in the order of the calls, under an id that the model accepts. Where the
 * API checks the pairing, a call without a result gets a note and a result without a call becomes text.
 */
export function pairToolTurns(messages: Message[], profile: Profile): Message[] {
  const strict = profile.cloud || profile.alternates;
  const acceptedId = idIssuer(profile.callId);
  const paired: Message[] = [];
  const addUnpaired = (message: Message) =>
    paired.push(strict && message.role === "tool" ? resultAsText(message) : message);

  for (let start = 0, end = 1; start < messages.length; start = end++) {
    const message = messages[start] as Message;
    if (!message.tool_calls) {
      addUnpaired(message);
      continue;
    }
    while (end < messages.length && messages[end]?.role !== "assistant") end++;
    const original = message.tool_calls;
    const { results, others } = matchResults(original, messages.slice(start + 1, end));
    const calls = original.map((call) => withField(call, "id", acceptedId(call.id)));
    const renamed = calls.some((call, index) => call !== original[index]);
    const attachments: ContentPart[][] = [];

    if (!profile.oneCallPerMessage) paired.push(renamed ? { ...message, tool_calls: calls } : message);
    calls.forEach((call, index) => {
      if (profile.oneCallPerMessage)
        paired.push({ ...(index ? { role: "assistant", content: "" } : message), tool_calls: [call] });
      const result = results[index] ?? (strict ? NO_RESULT : undefined);
      if (!result) return;
      const answer = withField(result, "tool_call_id", call.id);
      paired.push(profile.imagesInResults ? answer : moveAttachments(answer, attachments));
    });
    if (attachments.length) paired.push({ role: "user", content: attachments.flat() });
    others.forEach(addUnpaired);
  }
  return paired;
}

const NO_RESULT: Message = { role: "tool", content: "No result was recorded for this call." };

function withField<T, K extends keyof T>(value: T, field: K, content: T[K]): T {
  return value[field] === content ? value : { ...value, [field]: content };
}

/** A replacement is nine letters and digits, which every model accepts, and depends only on the calls before it. */
function idIssuer(accepted: RegExp): (id: unknown) => string {
  const used = new Set<string>();
  return (wanted) => {
    let id = typeof wanted === "string" ? wanted : "";
    while (!accepted.test(id) || used.has(id)) id = fingerprint(`${used.size} ${id}`).slice(0, 9);
    used.add(id);
    return id;
  };
}

/** `results` lines up with the calls. Calls that share an id, or have none, take their results in order. */
function matchResults(calls: ToolCall[], following: Message[]) {
  if (following.length === 1 && following[0]?.role === "tool" && following[0].tool_call_id === calls[0]?.id)
    return { results: following, others: [] };

  const waiting = Map.groupBy([...calls.keys()].reverse(), (index) => calls[index]?.id || "");
  const results: Message[] = [];
  const others: Message[] = [];
  for (const message of following) {
    const index = message.role === "tool" ? waiting.get(message.tool_call_id || "")?.pop() : undefined;
    if (index === undefined) others.push(message);
    else results[index] = message;
  }
  return { results, others };
}

/** A tool message holds only text, so a screenshot travels in a user message after the results. */
function moveAttachments(result: Message, moved: ContentPart[][]): Message {
  if (!Array.isArray(result.content) || result.content.every(isText)) return result;
  const attachments = result.content.filter((part) => !isText(part));
  moved.push(partsOf(`From tool call ${result.tool_call_id}:`), attachments);
  return { ...result, content: textOf(result.content) || "The result is attached to the next message." };
}
