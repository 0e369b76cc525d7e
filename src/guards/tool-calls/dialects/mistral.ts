// [TOOL_CALLS]read[ARGS]{"path": "a"}, or read{"path": "a"} once the tokens are stripped. Its array form is JSON.
import { readLiteral } from "../arguments/literal.ts";
import { oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";

const HEAD = /([\w.-]{1,128})(?:\[CALL_ID\]\w{0,64})?(?:\s{0,8}\[ARGS\]|\s?(?=\{\s*["'}]))/y;

export const mistral: Dialect = {
  wrappers: ["[TOOL_CALLS]"],
  closers: ["[/TOOL_CALLS]", "</s>"],
  marked: sequence(TOOL, oneOf("[ARGS]", "[CALL_ID]")),
  bare: sequence(TOOL, "{", SPACE, oneOf('"', "}")),
  read(cursor) {
    const name = cursor.take(HEAD)?.[1];
    return name ? [{ name, args: readLiteral(cursor) }] : undefined;
  },
};
