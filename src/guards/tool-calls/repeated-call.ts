import type { ToolCall } from "../../shared/chat.ts";
import { canonicalJson } from "../../shared/json.ts";
import { spelledValue } from "./arguments/loose-json.ts";
import { Doubt } from "./fault.ts";

const MANY = 5;
/** Fewer will do in a reply that has no other call. */
const MANY_ALONE = 4;

/** A model that misses the end of its turn writes the same call again and again. Some do mean it, as for dice. */
export function repeatedCall(calls: ToolCall[]): Doubt | undefined {
  if (calls.length < MANY_ALONE) return undefined;
  const copies = [...Map.groupBy(calls, identity).values()].find(
    ({ length }) => length >= Math.min(MANY, calls.length),
  );
  if (!copies) return undefined;
  return new Doubt(
    "repeated_call",
    `the same call was made ${copies.length} times in one reply`,
    "Make each call once. Repeat a call only if it really must run several times.",
  );
}

/** The same text for calls that ask for the same. */
export function identity({ function: called, custom }: ToolCall): string {
  return canonicalJson([called?.name, spelledValue(called?.arguments || "{}") ?? null, custom]);
}
