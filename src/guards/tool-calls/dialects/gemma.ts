// Gemma 4: <|tool_call>call:read{path:<|"|>a<|"|>}<tool_call|>. FunctionGemma quotes with <escape> instead.
import { LIMITS } from "../../../shared/limits.ts";
import { readFields, readList, readLiteral } from "../arguments/literal.ts";
import { spelledValue } from "../arguments/loose-json.ts";
import type { Cursor } from "../cursor.ts";
import { sequence, TOOL } from "../text/openings.ts";
import type { OfferedTool } from "../toolbox.ts";
import type { Dialect } from "./dialect.ts";
import { takes } from "./tagged-values.ts";

const HEAD = /(?:call:([\w.:-]{1,128})|([\w.-]{1,128})(?=\{\w{1,64}:))(?=\{)/y;
const HEAD_IN_PARENTHESES = /call:([\w.-]{1,128})\(/y;
const QUOTE = /<\|"\|>|<escape>/y;
const KEY = /(?:<\|"\|>|<escape>|")?([\p{L}\w$@.-]+)(?:<\|"\|>|<escape>|")?\s*:\s*/uy;
// With the quote tokens stripped, a string runs up to the next key. The template puts no space before a key.
const BARE_FIELD = /[^{}<]*?(?=,[\w$-]{1,64}:|\})/y;
const BARE_ITEM = /[^{}<,\]]+/y;
const SCALAR = /(?:true|false|null|-?\d[\d.eE+-]*)(?=\s*(?:[}\]]|,\s*[\w"]+"?:))|["']/y;

export const gemma: Dialect = {
  wrappers: ["<|tool_call>", "<start_function_call>"],
  closers: [
    "<tool_call|>",
    "<end_function_call>",
    "<|tool_response>",
    "<start_function_response>",
    "<turn|>",
    "<end_of_turn>",
    "<eos>",
  ],
  marked: sequence("call:", TOOL, "{"),
  read(cursor, markup) {
    const called = cursor.take(HEAD_IN_PARENTHESES)?.[1];
    if (called) return [{ name: called, args: readFields(cursor, /\)/y, () => readKeyword(cursor)) }];
    const head = cursor.take(HEAD);
    if (!head) return undefined;
    const name = head[1] ?? head[2] ?? "";
    const tool = markup.wrapped ? undefined : markup.tools.find(name);
    cursor.need(/\{/y);
    return [{ name, args: readFields(cursor, /\}/y, () => readArgument(cursor, tool)) }];
  },
};

function readKeyword(cursor: Cursor): [string, unknown] {
  const [, field = ""] = cursor.need(/([\p{L}\w$-]+)\s*[:=]\s*/uy);
  const quote = cursor.take(QUOTE)?.[0];
  return [field, quote ? cursor.until(quote) : readLiteral(cursor)];
}

/** `tool` is given where the tokens were stripped: only its schema then tells the string "1010" from the number. */
function readArgument(cursor: Cursor, tool: OfferedTool | undefined): [string, unknown] {
  const field = cursor.need(KEY)[1] ?? "";
  const start = cursor.at;
  const value = readValue(cursor, BARE_FIELD, 1);
  const text = cursor.text.slice(start, cursor.at);
  const isText =
    tool && /^(?:true|false|-?\d[\d.eE+-]*)$/.test(text) && !takes(tool, field, value) && takes(tool, field, text);
  return [field, isText ? text : value];
}

function readValue(cursor: Cursor, bare: RegExp, depth: number): unknown {
  if (depth > LIMITS.jsonDepth) cursor.fail();
  const quote = cursor.take(QUOTE)?.[0];
  if (quote) return cursor.until(quote);
  if (cursor.take(/\[/y)) return readList(cursor, /\]/y, () => readValue(cursor, BARE_ITEM, depth + 1));
  if (cursor.take(/\{/y))
    return readFields(cursor, /\}/y, () => [cursor.need(KEY)[1] ?? "", readValue(cursor, BARE_FIELD, depth + 1)]);
  if (cursor.peek(SCALAR) && !cursor.peek(/0\d/y)) return readLiteral(cursor);
  const [text] = cursor.need(bare);
  // "a, b: c" may be one string or two fields.
  if (/,\s+\w+:/.test(text)) cursor.fail();
  return bare === BARE_ITEM ? (spelledValue(text) ?? text) : text;
}
