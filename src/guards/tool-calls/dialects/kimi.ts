// <|tool_call_begin|>functions.read:0<|tool_call_argument_begin|>{"path": "a"}<|tool_call_end|>
import { readLiteral } from "../arguments/literal.ts";
import { NAME, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

const ARGUMENTS = "<|tool_call_argument_begin|>";
const HEAD = /([\w.-]{1,128})(?::\d+\s*(?=\{)|(?::\d+)?\s*<\|tool_call_argument_begin\|>)/y;

export const kimi: Dialect = {
  wrappers: ["<|tool_calls_section_begin|>", "<|tool_call_section_begin|>", "<|tool_call_begin|>"],
  closers: ["<|tool_call_end|>", "<|tool_calls_section_end|>", "<|tool_call_section_end|>"],
  marked: sequence("functions.", TOOL, ":", NAME, SPACE, oneOf("{", ARGUMENTS)),
  read(cursor) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    return [{ name, args: cursor.peek(/\s*<\|tool_call_end\|>/y) ? "" : readLiteral(cursor) }];
  },
};
