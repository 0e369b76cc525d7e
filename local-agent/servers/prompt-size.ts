// How much context a request needs, before any server has counted it.
import { hash } from "node:crypto";
import type { JsonObject } from "../../src/shared/json.ts";
import { count, rows } from "../json-fields.ts";
import type { DriverRequest } from "./driver.ts";

const IMAGE_TOKENS = 1024;
const MESSAGE_TOKENS = 8;
const RECENT_PROMPTS = 16;
/** The most room that is kept for a reply. Clients ask for far more than they use. */
const REPLY_TOKENS = 8192;
/** Short runs of letters, split where the case changes; any other character alone; and runs of white space. */
const PIECES = /[A-Z]?[a-z]{1,4}|\s{2,8}|[^ ]/g;

const counted = new WeakMap<DriverRequest, number>();

/** Seldom under the true count, even for logs and base64, and about a third over it for prose. */
export function highEstimate(request: DriverRequest): number {
  const tokens = counted.get(request) ?? piecesIn(request.fields.tools) + piecesInMessages(messagesOf(request));
  counted.set(request, tokens);
  return tokens;
}

/** Tightens the high estimate by a server's counts of earlier turns, so that only the new messages are estimated. */
export class CountedPrompts {
  #recent: { messages: number; digest: string; tokens: number }[] = [];

  note(request: DriverRequest, tokens: number): void {
    const messages = messagesOf(request).length;
    this.#recent = [{ messages, digest: digestOf(request, messages), tokens }, ...this.#recent].slice(
      0,
      RECENT_PROMPTS,
    );
  }

  highEstimate(request: DriverRequest): number {
    const known = this.#recent.find(({ messages, digest }) => digest === digestOf(request, messages));
    return known ? known.tokens + piecesInMessages(messagesOf(request).slice(known.messages)) : highEstimate(request);
  }
}

export const promptTokens = (request: DriverRequest) => request.promptTokens ?? highEstimate(request);

export const maxTokens = ({ fields }: DriverRequest) => count(fields.max_tokens) ?? count(fields.max_completion_tokens);

/** The prompt and a reply. */
export const neededTokens = (request: DriverRequest) =>
  promptTokens(request) + Math.min(maxTokens(request) ?? REPLY_TOKENS / 4, REPLY_TOKENS);

const messagesOf = ({ fields }: DriverRequest) => rows(fields, "messages");

const digestOf = (request: DriverRequest, messages: number) =>
  hash("sha256", JSON.stringify([request.model, request.fields.tools, messagesOf(request).slice(0, messages)]));

function piecesInMessages(messages: JsonObject[]): number {
  let tokens = 0;
  for (const message of messages) {
    const { content, tool_calls, reasoning, reasoning_content } = message;
    tokens += MESSAGE_TOKENS + piecesIn(tool_calls) + piecesIn(reasoning ?? reasoning_content);
    if (typeof content === "string") tokens += piecesIn(content);
    for (const { text } of rows(message, "content")) tokens += text === undefined ? IMAGE_TOKENS : piecesIn(text);
  }
  return tokens;
}

function piecesIn(value: unknown): number {
  const text = typeof value === "string" ? value : value ? JSON.stringify(value) : "";
  let pieces = 0;
  while (PIECES.test(text)) pieces++;
  return pieces;
}
