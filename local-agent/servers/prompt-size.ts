// How much context a request needs, before any server has counted it.
import { count, rows } from "../json-fields.ts";
import type { ChatRequest } from "./driver.ts";

const IMAGE_TOKENS = 1024;
const MESSAGE_TOKENS = 8;
/** The most room that is kept for a reply. Clients ask for far more than they use. */
const REPLY_TOKENS = 8192;
/** Short runs of letters, split where the case changes; any other character alone; and runs of white space. */
const PIECES = /[A-Z]?[a-z]{1,4}|[A-Z]{1,2}|\s{2,8}|[^ ]/g;

const counted = new WeakMap<ChatRequest, number>();

/** Seldom under the true count, even for logs and base64, and about a third over it for prose. */
export function highEstimate(request: ChatRequest): number {
  let tokens = counted.get(request);
  if (tokens !== undefined) return tokens;
  tokens = piecesIn(request.fields.tools);
  for (const message of rows(request.fields, "messages")) {
    const { content, tool_calls, reasoning, reasoning_content } = message;
    tokens += MESSAGE_TOKENS + piecesIn(tool_calls) + piecesIn(reasoning ?? reasoning_content);
    if (typeof content === "string") tokens += piecesIn(content);
    for (const { text } of rows(message, "content")) tokens += text === undefined ? IMAGE_TOKENS : piecesIn(text);
  }
  counted.set(request, tokens);
  return tokens;
}

export const promptTokens = (request: ChatRequest) => request.promptTokens ?? highEstimate(request);

export const maxTokens = ({ fields }: ChatRequest) => count(fields.max_tokens) ?? count(fields.max_completion_tokens);

/** The prompt and a reply. */
export const neededTokens = (request: ChatRequest) =>
  promptTokens(request) + Math.min(maxTokens(request) ?? REPLY_TOKENS / 4, REPLY_TOKENS);

function piecesIn(value: unknown): number {
  const text = typeof value === "string" ? value : value ? JSON.stringify(value) : "";
  let pieces = 0;
  while (PIECES.test(text)) pieces++;
  return pieces;
}
