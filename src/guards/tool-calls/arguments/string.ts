import { own } from "../../../shared/json.ts";
import type { Cursor } from "../cursor.ts";

const OPENING = /(r?)("""|'''|"|')/y;
const PLAIN = /[^"'\\]+/y;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|x([\da-fA-F]{2})|U(000[\da-fA-F]{5})|([^\dxuUNav]))/y;
const ESCAPES = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", "\\": "\\", '"': '"', "'": "'", "/": "/" };
const CONTROL = /[^ -\uffff]/;

/** A JSON or Python string. */
export function readString(cursor: Cursor): string {
  const [opening, raw, quote = ""] = cursor.need(OPENING);
  if (opening !== '"') cursor.repairs.add("python_literals");
  let text = "";
  while (!cursor.text.startsWith(quote, cursor.at)) {
    if (cursor.ended) cursor.fail();
    if (cursor.text[cursor.at] === "\\") {
      text += raw ? cursor.need(/\\.?/sy)[0] : readEscape(cursor, opening !== '"');
      continue;
    }
    const plain = (cursor.take(PLAIN) ?? cursor.need(/["']/y))[0];
    if (quote.length === 1 && CONTROL.test(plain)) cursor.repairs.add("control_characters");
    text += plain;
  }
  cursor.at += quote.length;
  return text;
}

function readEscape(cursor: Cursor, isPython: boolean): string {
  const [written, unit, byte, point, letter = ""] = cursor.need(ESCAPE);
  const hex = unit ?? byte ?? point;
  if (byte || point || letter === "'") cursor.repairs.add("python_literals");
  if (hex) return String.fromCodePoint(Number.parseInt(hex, 16));
  // Python keeps an unknown escape as it is. In JSON one means that the others, as in "C:\docs\new", are in doubt.
  return own(ESCAPES, letter) ?? (isPython && letter !== "\n" ? written : cursor.fail());
}
