// V3 and R1: function<｜tool▁sep｜>read and a fenced object. V3.1: read<｜tool▁sep｜>{"path": "a"}. DSML is in invoke.ts,
// and so is what Step 3 writes between the same tokens.
import { readLiteral } from "../arguments/literal.ts";
import { oneOf, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

/** Some servers and models write the tokens in plain ASCII. */
const spellings = (...names: string[]) =>
  names.flatMap((name) => {
    const spaced = name.replaceAll("_", "▁");
    return [`<｜${spaced}｜>`, `<|${spaced}|>`, `<|${name}|>`, `<｜${name}｜>`];
  });

const SEPARATOR = oneOf(...spellings("tool_sep"));
const FENCED_HEAD = /function(?:<[｜|]tool[▁_]sep[｜|]>|(?=[\w.-]{1,128}\n```))([\w.-]{1,128})\s*(?:```(?:json)?)?/y;
const BEFORE_TAGS = /function<[｜|]tool[▁_]sep[｜|]>(?=\s*<)/y;
const HEAD = /([\w.-]{1,128})\s{0,8}<[｜|]tool[▁_]sep[｜|]>/y;

export const deepseek: Dialect = {
  wrappers: spellings("tool_calls_begin", "tool_call_begin"),
  closers: spellings("tool_calls_end", "tool_call_end", "end_of_sentence"),
  marked: oneOf(sequence("function", oneOf(SEPARATOR, sequence(TOOL, "\n```json"))), sequence(TOOL, SEPARATOR)),
  read(cursor) {
    if (cursor.take(BEFORE_TAGS)) return [];
    const name = (cursor.take(FENCED_HEAD) ?? cursor.take(HEAD))?.[1];
    return name ? [{ name, args: readLiteral(cursor) }] : undefined;
  },
};
