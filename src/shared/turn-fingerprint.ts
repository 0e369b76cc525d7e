import type { ToolCall } from "./chat.ts";
import { fingerprint } from "./hash.ts";

const SAMPLED = 4096;

/** Recognises a reply when its client sends it back, though perhaps spaced anew, or without its preamble. */
export function fingerprintTurn(text: string, calls: ToolCall[]): string {
  const [call] = calls;
  const words = call ? `${call.id}${call.function?.name}${call.function?.arguments.slice(0, SAMPLED)}` : text;
  return fingerprint(words.slice(0, SAMPLED).replace(/\s+/g, ""));
}

/** The same for a client that rewrites call ids. Two conversations may share it, so it is the second choice. */
export function fingerprintTurnWithoutIds(text: string, calls: ToolCall[]): string {
  return fingerprintTurn(
    text,
    calls.slice(0, 1).map((call) => ({ ...call, id: "" })),
  );
}
