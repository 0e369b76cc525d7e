// A tokenizer and a chat template in the manner of Qwen's, and the prompt cache.
import { Refusal, type Shown, type ShownMessage, type ShownTool } from "./types.ts";

/** A short word, one digit, or up to two signs. */
const TOKEN = / ?[A-Za-z]{1,8}|\d| ?[^\sA-Za-z\d]{1,2}|\s+/gu;
const IMAGE = "[img]".repeat(384);

export const tokenize = (text: string): string[] => text.match(TOKEN) ?? [];

export function countTokens(text: string): number {
  let count = 0;
  while (TOKEN.test(text)) count++;
  return count;
}

export const argumentText = ({ arguments: args }: { arguments: unknown }) =>
  typeof args === "string" ? args : JSON.stringify(args);

function renderMessage({ role, content, images, reasoning = "", calls }: ShownMessage): string {
  const written = calls.map((call) => `<call>${call.name} ${argumentText(call)}`).join("");
  return `<${role}\n${reasoning}${IMAGE.repeat(images)}${content}${written}>\n`;
}

type Prompt = { tools: ShownTool[]; messages: ShownMessage[] };

/** Tools come first, so a change in them loses the whole cache. */
const piecesOf = ({ tools, messages }: Prompt) => [
  tools.map((tool) => `${JSON.stringify(tool)}\n`).join(""),
  ...messages.map(renderMessage),
];

export const render = (prompt: Prompt) => piecesOf(prompt).join("");

/** A history is sent again on every turn, so the counts of its messages are kept. */
const counted = new Map<string, number>();

export function tokensIn(prompt: Prompt): number {
  if (counted.size > 2000) counted.clear();
  return piecesOf(prompt).reduce((sum, piece) => {
    const count = counted.get(piece) ?? countTokens(piece);
    counted.set(piece, count);
    return sum + count;
  }, 0);
}

/** Drops the oldest messages that `mayDrop` allows, and never the last, until the prompt fits. */
export function cutToFit(shown: Shown, context: number, mayDrop: (message: ShownMessage) => boolean): Shown {
  let excess = tokensIn(shown) - context;
  const messages = shown.messages.filter((message, index) => {
    if (excess <= 0 || index === shown.messages.length - 1 || !mayDrop(message)) return true;
    excess -= countTokens(renderMessage(message));
    return false;
  });
  return { ...shown, messages, cut: messages.length < shown.messages.length };
}

/** The errors that the template of Qwen 3.5 and later raises. */
export function checkTemplate({ messages }: Shown, status: number): void {
  if (messages.slice(1).some(({ role }) => role === "system"))
    throw new Refusal(status, "System message must be at the beginning.");
  if (!messages.some(({ role }) => role === "user")) throw new Refusal(status, "No user query found in messages.");
}

export interface CacheLimits {
  prompts: number;
  tokens: number;
}

/** Keeps the latest prompts. A new prompt is read only from where it first differs from one of them. */
export class PromptCache {
  #entries: { text: string; tokens: number }[] = [];
  readonly #limits: CacheLimits;

  constructor(limits: CacheLimits) {
    this.#limits = limits;
  }

  unreadTokens(text: string): number {
    return countTokens(text.slice(Math.max(0, ...this.#entries.map((entry) => sharedLength(entry.text, text)))));
  }

  /** A prompt takes the place of any that it nearly contains. The newest always stays. */
  keep(text: string, tokens: number): void {
    const others = this.#entries.filter((entry) => sharedLength(entry.text, text) < entry.text.length * 0.9);
    let total = 0;
    this.#entries = [{ text, tokens }, ...others].filter((entry, index) => {
      total += entry.tokens;
      return index === 0 || (index < this.#limits.prompts && total <= this.#limits.tokens);
    });
  }
}

function sharedLength(a: string, b: string): number {
  let [low, high] = [0, Math.min(a.length, b.length)];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (a.slice(low, middle) === b.slice(low, middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
