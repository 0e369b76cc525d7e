// The size of a prompt. The estimate is corrected by what a server counted for the same conversation's last turn.
import { estimateAttachment } from "../shared/attachment-tokens.ts";
import { type ChatRequest, type Message, textOf } from "../shared/chat.ts";
import { fingerprint } from "../shared/hash.ts";
import { estimatePromptTokens } from "../shared/tokens.ts";

/** No tokenizer is this far from the estimate, so a count outside these bounds is not of the whole prompt. */
const RATIO = { least: 0.5, most: 4 };
/** An attachment's estimate is the most that it takes. Some models count a tenth of that, and some get only a note. */
const ATTACHMENT = { surelyUpTo: 1000, leastShare: 0.1 };

/** A stored format. It holds no text of the conversation. */
export interface CountedPrompt {
  estimated: number;
  counted: number;
  /** The index and fingerprint of one late message, by which a longer history is known to continue this one. */
  anchor: [index: number, print: string];
}

export interface PromptSize {
  promptTokens: number;
  estimatedTokens: number;
  countedTokens?: number;
  /** What the attachments may take beyond the other figures. */
  attachmentTokens?: number;
}

export function promptSize(request: ChatRequest, last: CountedPrompt | undefined): PromptSize {
  const attachmentTokens = uncertainTokens(request);
  const size = corrected(request, estimatePromptTokens(request) - attachmentTokens, last);
  return attachmentTokens ? { ...size, attachmentTokens } : size;
}

function uncertainTokens({ messages }: ChatRequest): number {
  let tokens = 0;
  for (const { content } of messages) {
    for (const part of Array.isArray(content) ? content : []) {
      const most = typeof part.text === "string" ? 0 : estimateAttachment(part);
      tokens += Math.max(0, most - Math.max(ATTACHMENT.surelyUpTo, most * ATTACHMENT.leastShare));
    }
  }
  return Math.floor(tokens);
}

function corrected(request: ChatRequest, estimatedTokens: number, last: CountedPrompt | undefined): PromptSize {
  const continues = last && anchorFingerprint(request.messages[last.anchor[0]]) === last.anchor[1];
  if (!continues) return { promptTokens: estimatedTokens, estimatedTokens };
  const ratio = last.counted / last.estimated;
  const added = estimatedTokens - last.estimated;
  if (added < 0) return { promptTokens: Math.ceil(estimatedTokens * ratio), estimatedTokens };
  // What was added may be another kind of text, so it is never counted as less than it looks.
  const promptTokens = Math.ceil(last.counted + added * Math.min(Math.max(ratio, 1), 1.25));
  return { promptTokens, estimatedTokens, countedTokens: last.counted };
}

export function countedPrompt({ messages }: ChatRequest, estimated: number, counted = 0): CountedPrompt | undefined {
  if (!(counted >= estimated * RATIO.least && counted <= estimated * RATIO.most)) return undefined;
  // Some clients end every request with a note that they do not keep.
  const index = Math.max(0, messages.length - 2);
  return { estimated, counted, anchor: [index, anchorFingerprint(messages[index])] };
}

function anchorFingerprint(message: Message | undefined): string {
  const words = message?.tool_calls?.[0]?.function?.arguments ?? textOf(message?.content);
  return fingerprint(`${message?.role}${words.slice(0, 200)}`);
}
