// Llama 3.2 and 4, LFM, Olmo and Gemma 3: [read(path="a"), list()], with or without the brackets.
import { readFields, readList, readLiteral } from "../arguments/literal.ts";
import type { Cursor } from "../cursor.ts";
import { NAME, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect, TextCall } from "./dialect.ts";

const LIST = sequence("[", SPACE, TOOL, "(");
const CALL = sequence(TOOL, "(", SPACE, oneOf(")", sequence(NAME, SPACE, "=")));

export const pythonic: Dialect = {
  wrappers: ["<|python_start|>", "<|tool_call_start|>"],
  closers: ["<|python_end|>", "<|tool_call_end|>", "<|eot|>", "<|eom|>"],
  marked: sequence("```tool_code", SPACE, oneOf(LIST, CALL, sequence("print(", CALL))),
  // The first in a list may be a tool that does not exist.
  bare: oneOf(LIST, CALL, sequence("[", NAME, "(", NAME, "=")),
  read(cursor) {
    if (cursor.take(/\[\s*(?=[\w.-]{1,128}\()/y)) return readList(cursor, /\]/y, () => readCall(cursor));
    return cursor.peek(/[\w.-]{1,128}\(/y) ? [readCall(cursor)] : undefined;
  },
};

/** Only keyword arguments are read: nothing says which field a positional one is meant for. */
function readCall(cursor: Cursor): TextCall {
  const printed = cursor.take(/print\((?=[\w.-]+\()/y);
  const [, name = ""] = cursor.need(/([\w.-]+)\(/y);
  const args = readFields(cursor, /\)/y, () => [cursor.need(/([\p{L}\w$-]+)\s*=/uy)[1] ?? "", readLiteral(cursor)]);
  if (printed) cursor.need(/\)/y);
  return { name, args };
}
