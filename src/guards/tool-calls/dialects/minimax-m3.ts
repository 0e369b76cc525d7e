// <invoke name="read"><path>a</path></invoke>, with the token ]<]minimax[>[ before every tag. An object is nested
// elements, and a list is <item> elements.
import { LIMITS } from "../../../shared/limits.ts";
import { toObject } from "../arguments/literal.ts";
import type { Cursor } from "../cursor.ts";
import { sequence } from "../text/openings.ts";
import type { OfferedTool } from "../toolbox.ts";
import type { Dialect } from "./dialect.ts";
import { takes } from "./tagged-values.ts";

const TOKEN = "]<]minimax[>[";
const HEAD = /\]<\]minimax\[>\[<invoke name="([^<>"\n]{1,128})">/y;
const ELEMENT = /\s*\]<\]minimax\[>\[<([^<>/][^<>]{0,127})>/y;
const CLOSE = /\s*\]<\]minimax\[>\[<\/([^<>]{1,128})>/y;

export const minimaxM3: Dialect = {
  wrappers: [`${TOKEN}<tool_call>`],
  closers: [`${TOKEN}</tool_call>`, "[e~["],
  marked: sequence(`${TOKEN}<invoke name=`),
  read(cursor, { tools }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const tool = tools.find(name);
    const entries = readElements(cursor, "invoke", 0);
    const typed = entries.map(([field, value]): [string, unknown] => [
      field,
      value === "" ? empty(field, tool) : value,
    ]);
    return [{ name, args: toObject(cursor, typed) }];
  },
};

/** The elements inside `parent`, and its closing tag. */
function readElements(cursor: Cursor, parent: string, depth: number): [string, unknown][] {
  if (depth > LIMITS.jsonDepth) cursor.fail();
  const entries: [string, unknown][] = [];
  for (let name = cursor.take(ELEMENT)?.[1]; name; name = cursor.take(ELEMENT)?.[1])
    entries.push([name, readValue(cursor, name, depth)]);
  return cursor.need(CLOSE)[1] === parent ? entries : cursor.fail();
}

function readValue(cursor: Cursor, name: string, depth: number): unknown {
  if (!cursor.peek(ELEMENT)) {
    const text = cursor.until(`${TOKEN}</${name}>`);
    return text.includes(TOKEN) ? cursor.fail() : text;
  }
  const entries = readElements(cursor, name, depth + 1);
  return entries.every(([key]) => key === "item") ? entries.map(([, item]) => item) : toObject(cursor, entries);
}

/** An empty string, list and object are written alike. */
function empty(field: string, tool: OfferedTool | undefined): unknown {
  return ["", [], {}].find((value) => tool && takes(tool, field, value)) ?? "";
}
