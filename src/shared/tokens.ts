import { estimateAttachment } from "./attachment-tokens.ts";
import type { ChatRequest, Message } from "./chat.ts";
import { RETURNED, type WithReturned } from "./seal.ts";
import { estimateWholeText } from "./text-tokens.ts";
import { toolsJson } from "./tools-json.ts";

/** What a chat template writes around each. */
const TOKENS_PER_MESSAGE = 4;
const TOKENS_PER_CALL = 10;
/** Over many messages the errors of sampling cancel out, so later ones get fewer samples. */
const LONG_HISTORY = { messages: 32, samples: 2 };
/** Reasoning that the client was not shown travels in its seal, in base64. */
const SEAL_CHARACTERS_PER_TOKEN = 5.5;

export function estimatePromptTokens({ messages, tools, response_format }: ChatRequest): number {
  let tokens = (tools?.length ? estimateWholeText(toolsJson(tools)) : 0) + jsonTokens(response_format?.json_schema);
  messages.forEach((message, index) => {
    tokens += messageTokens(message, index < LONG_HISTORY.messages ? undefined : LONG_HISTORY.samples);
    tokens += reasoningTokens(message);
  });
  return Math.ceil(tokens);
}

const jsonTokens = (value: unknown) => (value ? estimateWholeText(JSON.stringify(value)) : 0);

function messageTokens({ content, tool_calls }: Message, samples: number | undefined): number {
  let tokens = TOKENS_PER_MESSAGE;
  if (typeof content === "string") tokens += estimateWholeText(content, samples);
  else
    for (const part of content ?? [])
      tokens += typeof part.text === "string" ? estimateWholeText(part.text, samples) : estimateAttachment(part);
  for (const call of tool_calls ?? [])
    tokens += TOKENS_PER_CALL + (call.function ? estimateWholeText(call.function.arguments) : jsonTokens(call.custom));
  return tokens;
}

function reasoningTokens(message: Message & WithReturned): number {
  const text = message.reasoning_content || message.reasoning;
  if (typeof text === "string") return estimateWholeText(text);
  // Sealed reasoning goes back to a model only beside its calls.
  const returned = (message.tool_calls && message[RETURNED]) || [];
  let tokens = jsonTokens(message.reasoning_details);
  for (const { seal, text } of returned)
    tokens += text ? estimateWholeText(text) : seal.length / SEAL_CHARACTERS_PER_TOKEN;
  return tokens;
}
