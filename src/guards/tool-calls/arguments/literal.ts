// Reads JSON and the Python that models mix into it. Nothing is ever closed up or filled in.
import { canonicalJson, type JsonObject } from "../../../shared/json.ts";
import { LIMITS } from "../../../shared/limits.ts";
import type { Cursor } from "../cursor.ts";
import { exactNumber } from "../json-values.ts";
import { readString } from "./string.ts";

const WORDS: Record<string, unknown> = { true: true, false: false, null: null, True: true, False: false, None: null };
const WORD = /(?:true|false|null|True|False|None)\b/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

export function readLiteral(cursor: Cursor, depth = 0): unknown {
  if (depth > LIMITS.jsonDepth) cursor.fail();
  const inner = () => readLiteral(cursor, depth + 1);
  const bracket = cursor.skipSpace().take(/[{[(]/y)?.[0];
  if (bracket === "[") return readList(cursor, /\]/y, inner);
  if (bracket === "{") return readFields(cursor, /\}/y, () => [readKey(cursor), inner()]);
  if (bracket === "(") {
    cursor.repairs.add("python_literals");
    const items = readList(cursor, /\)/y, inner);
    // Without a comma, the brackets only group.
    return items.length === 1 && cursor.text[cursor.at - 2] !== "," ? items[0] : items;
  }
  const word = cursor.take(WORD)?.[0];
  if (word && word !== word.toLowerCase()) cursor.repairs.add("python_literals");
  if (word) return WORDS[word];
  const digits = cursor.take(NUMBER)?.[0];
  return digits ? exactNumber(digits) : readString(cursor);
}

function readKey(cursor: Cursor): string {
  const key = readString(cursor);
  cursor.need(/\s*:/y);
  return key;
}

/** Items with commas between them, up to and including `close`. */
export function readList<T>(cursor: Cursor, close: RegExp, readItem: () => T): T[] {
  const items: T[] = [];
  if (cursor.skipSpace().take(close)) return items;
  for (;;) {
    items.push(readItem());
    if (cursor.skipSpace().take(close)) return items;
    cursor.need(/,\s*/y);
    if (cursor.take(close)) {
      cursor.repairs.add("trailing_comma");
      return items;
    }
  }
}

export function readFields(cursor: Cursor, close: RegExp, readField: () => [string, unknown]): JsonObject {
  return toObject(cursor, readList(cursor, close, readField));
}

/** A key with two different values has two readings. */
export function toObject(cursor: Cursor, entries: [string, unknown][]): JsonObject {
  const fields = new Map<string, unknown>();
  for (const [key, value] of entries) {
    if (fields.has(key) && canonicalJson(fields.get(key)) !== canonicalJson(value)) cursor.fail();
    fields.set(key, value);
  }
  return Object.fromEntries(fields);
}
