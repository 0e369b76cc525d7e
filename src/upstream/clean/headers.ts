// The headers of turns, `<|im_start|>user`, and of Harmony's messages, `<|start|>assistant<|channel|>final<|message|>`.

export interface Header {
  length: number;
  /** `other` is a turn of someone else. `answer` is the turn's last message, and `preamble` leads up to a call. */
  opens: "thinking" | "preamble" | "answer" | "call" | "other";
}

export const LONGEST_HEADER = 200;

const PARTS =
  /^(?:<\|start\|>assistant|<\|channel\|>(?:analysis|commentary|final)|\s?to=[\w.-]+| ?<\|constrain\|> ?\w+| (?:json|code)\b)+(?:<\|message\|>)?/;
const OTHER_ROLE = /^(?:user|system|developer|tool|ipython|functions)\b/;
const OWN_ROLE = /^(?:assistant|model)(?:<\|(?:im_sep|end_of_role)\|>|(?:<\|\w+\|>)?\n)/;

/** Whether enough has come to read the header that `text` starts with, and the first character after it. */
export function holdsHeader(text: string): boolean {
  return text.length >= LONGEST_HEADER || /<\|message\|>[\s\S]{2}/.test(text);
}

export function readHeader(text: string): Header | undefined {
  const start = text.slice(0, LONGEST_HEADER);
  if (OTHER_ROLE.test(start.replace("<|start|>", ""))) return { length: 0, opens: "other" };
  const [header] = PARTS.exec(start) ?? [];
  return header ? { length: header.length, opens: purposeOf(header, text[header.length]) } : undefined;
}

function purposeOf(header: string, next: string | undefined): Header["opens"] {
  const recipient = /to=([\w.-]+)/.exec(header)?.[1];
  if (recipient) return recipient === "self" ? "thinking" : recipient === "user" ? "preamble" : "call";
  if (header.includes("analysis")) return "thinking";
  if (header.includes("final")) return "answer";
  // Arguments with no recipient are a broken call, which the tool-call guard has to see.
  return next === "{" || header.includes("json") ? "call" : "preamble";
}

const LONGEST_STRIPPED = 16_384;

/**
 * A server that strips special tokens leaves `analysisThink.assistantfinalAnswer`. This puts markers back into a reply
 * that starts so, and leaves any other as it is. Undefined if more text must come first.
 */
export function restoreStripped(text: string, final: boolean): string | undefined {
  if (!/^analysis\p{Lu}/u.test(text)) return !final && "analysis".startsWith(text) ? undefined : text;
  const end = text.slice(0, LONGEST_STRIPPED).indexOf("assistantfinal");
  if (end < 0) return final || text.length >= LONGEST_STRIPPED ? text : undefined;
  return `<think>${text.slice("analysis".length, end)}\n</think>${text.slice(end + "assistantfinal".length)}`;
}

/** Reads the role after a token that opens a turn: the length of the model's own, or `"other"`. */
export function readRole(after: string): number | "other" | undefined {
  return OTHER_ROLE.test(after) ? "other" : OWN_ROLE.exec(after)?.[0].length;
}
