// <|open|>call tool="read" index="1"<|sep|><|open|>argument key="path" type="string"<|sep|>a<|close|>argument<|sep|>
// <|close|>call<|sep|>, or with one `json` element in place of the arguments.
import { readLiteral, toObject } from "../arguments/literal.ts";
import { spelledValue } from "../arguments/loose-json.ts";
import { sequence } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

const HEAD = /<\|open\|>call tool="([^"]{1,128})"(?: index="\d+")?<\|sep\|>/y;
const ARGUMENT = /\s*<\|open\|>argument key="([^"]{1,128})"(?: type="(\w+)")?<\|sep\|>/y;
const JSON_START = /\s*<\|open\|>json(?: type="object")?<\|sep\|>/y;
const JSON_END = /\s*<\|close\|>json<\|sep\|>/y;
const CLOSE = /\s*<\|close\|>call<\|sep\|>/y;

export const kimiK3: Dialect = {
  wrappers: ["<|open|>tools<|sep|>"],
  closers: ["<|close|>tools<|sep|>", "<|close|>message<|sep|>", "<|end_of_msg|>"],
  marked: sequence('<|open|>call tool="'),
  read(cursor) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const whole = cursor.take(JSON_START) && readLiteral(cursor);
    if (whole) cursor.need(JSON_END);
    const entries: [string, unknown][] = [];
    for (let tag = whole ? null : cursor.take(ARGUMENT); tag; tag = cursor.take(ARGUMENT)) {
      const [, key = "", type = "string"] = tag;
      const text = cursor.until("<|close|>argument<|sep|>");
      // This value lacks its closing tag, and has run on into the next.
      if (text.includes("<|open|>argument key=")) cursor.fail();
      const spelled = type === "string" ? undefined : spelledValue(text);
      entries.push([key.replaceAll("&quot;", '"').replaceAll("&amp;", "&"), spelled === undefined ? text : spelled]);
    }
    cursor.need(CLOSE);
    return [{ name, args: whole || toObject(cursor, entries) }];
  },
};
