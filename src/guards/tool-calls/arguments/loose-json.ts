import { canonicalJson } from "../../../shared/json.ts";
import { attempt, Cursor } from "../cursor.ts";
import { readLiteral } from "./literal.ts";

/** A value, and the kinds of repair that it took to get it. */
export interface Reading {
  value: unknown;
  repairs: string[];
}

/** Signs that what follows the value is more of it, or another one: the closing brace came too soon. */
const MORE_DATA = /^[,:"']|^\[(?![A-Z_/]+\])|[{}]|["']\s*:|^\w+\s*=|^\w+:\S|<(?:param|arg_|function|invoke)/;

/** The one value in a text that is nearly JSON. */
export function readLooseJson(text: string): Reading | undefined {
  const cursor = new Cursor(text);
  return attempt(() => {
    if (cursor.skipSpace().take(/```(?:json)?/iy)) cursor.repairs.add("code_fence");
    const value = readLiteral(cursor);
    const first = canonicalJson(value);
    while (cursor.skipSpace().take(/,?\s*(?=\{)/y)) {
      if (canonicalJson(readLiteral(cursor)) !== first) cursor.fail();
      cursor.repairs.add("repeated_object");
    }
    if (cursor.repairs.has("code_fence")) cursor.take(/```\s*/y);
    if (!cursor.ended) {
      const onlyPunctuation = cursor.peek(/[\s},;]*$/y);
      if (!/^[{[]/.test(first) || (!onlyPunctuation && MORE_DATA.test(cursor.rest))) cursor.fail();
      cursor.repairs.add("trailing_text");
    }
    return { value, repairs: [...cursor.repairs] };
  });
}

/** The value that a whole string spells, such as 20.5 for "20.5" or true for "TRUE". */
export function spelledValue(text: string): unknown {
  const trimmed = text.trim();
  const cursor = new Cursor(/^(?:true|false|null)$/i.test(trimmed) ? trimmed.toLowerCase() : trimmed);
  return attempt(() => {
    const value = readLiteral(cursor);
    // "(5)" may well be minus five.
    return cursor.ended && (trimmed[0] !== "(" || Array.isArray(value)) ? value : undefined;
  });
}
