// Joins the fields of a stream's chunks that the gateway only passes on.
import { isObject, type JsonObject, own } from "../shared/json.ts";

/** Adds one chunk's share of a field: text and lists grow, objects merge, and a repeated value stays as it is. */
export function mergeField(into: JsonObject, name: string, piece: unknown): void {
  if (piece === null || piece === undefined || name === "__proto__") return;
  const known = own(into, name);
  if (name === "reasoning_details" && Array.isArray(piece)) into[name] = mergeDetails(known, piece);
  else if (typeof known === "string" && typeof piece === "string") into[name] = known === piece ? known : known + piece;
  else if (Array.isArray(known) && Array.isArray(piece)) for (const item of piece) known.push(item);
  // A big integer that keeps its digits is a frozen object.
  else if (isObject(known) && isObject(piece) && !Object.isFrozen(known))
    for (const key in piece) mergeField(known, key, piece[key]);
  else into[name] = piece;
}

export const asText = (value: unknown): string => (typeof value === "string" ? value : "");

const GROWING_FIELD: Record<string, string> = { "reasoning.text": "text", "reasoning.summary": "summary" };

/** OpenRouter streams each block of reasoning in pieces, its signature last, and wants whole blocks back. */
function mergeDetails(known: unknown, pieces: unknown[]): unknown[] {
  const blocks: unknown[] = Array.isArray(known) ? known : [];
  for (const piece of pieces) {
    const last = blocks.at(-1);
    const field = isObject(piece) ? own(GROWING_FIELD, asText(piece.type)) : undefined;
    if (field && isObject(piece) && isObject(last) && continues(last, piece)) {
      const filled = Object.entries(piece).filter(([, value]) => value !== null && value !== "");
      const text = asText(last[field]) + asText(piece[field]);
      blocks[blocks.length - 1] = { ...last, ...Object.fromEntries(filled), [field]: text };
    } else blocks.push(piece);
  }
  return blocks;
}

function continues(last: JsonObject, piece: JsonObject): boolean {
  return last.type === piece.type && last.index === piece.index && !last.signature;
}
