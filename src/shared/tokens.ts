import type { ChatRequest, Message } from "./chat.ts";

// The gateway has no tokenizer. Prose runs near 4 characters a token and code near 3, and CJK near 1.
const CHARACTERS_PER_TOKEN = 3.75;
const TOKENS_PER_WIDE_CHARACTER = 0.75;
const TOKENS_PER_MESSAGE = 4;
const TOKENS_PER_ATTACHMENT = 1000;
const WIDE = /[\u2e80-\uffff]/;

/** Estimated tokens, as a fraction so that the pieces of a stream add up. */
export function estimateTokens(text: string): number {
  let wide = 0;
  if (WIDE.test(text)) for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) >= 0x2e80) wide++;
  return (text.length - wide) / CHARACTERS_PER_TOKEN + wide * TOKENS_PER_WIDE_CHARACTER;
}

export function estimatePromptTokens(request: ChatRequest): number {
  let tokens = request.tools?.length ? estimateTokens(JSON.stringify(request.tools)) : 0;
  for (const message of request.messages) tokens += messageTokens(message);
  return Math.ceil(tokens);
}

function messageTokens({ content, tool_calls }: Message): number {
  let tokens = TOKENS_PER_MESSAGE;
  if (typeof content === "string") tokens += estimateTokens(content);
  else
    for (const part of content ?? [])
      tokens += typeof part.text === "string" ? estimateTokens(part.text) : TOKENS_PER_ATTACHMENT;
  for (const call of tool_calls ?? []) tokens += TOKENS_PER_MESSAGE + estimateTokens(call.function?.arguments ?? "");
  return tokens;
}
