// <tool_call>read<arg_key>path</arg_key><arg_value>a</arg_value></tool_call>
import { toObject } from "../arguments/literal.ts";
import { SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";
import { givesEveryField, textOrNull, valueReader } from "./tagged-values.ts";

const HEAD = /([\w.-]{1,128})(?=\s*(?:<arg_key>|<\/tool_call>))/y;
const KEY = /\s*<arg_key>([^<>]{1,128})<\/arg_key>\s*<arg_value>/y;

const readValue = valueReader({
  end: String.raw`</arg_value>(?=\s*(?:<arg_key>|</tool_call>|[\w.-]{1,128}\s*<arg_key>|$))`,
  callStart: String.raw`<tool_call>[\w.-]{1,128}\s*<arg_key>`,
  callEnd: "</tool_call>",
});

export const glm: Dialect = {
  closers: ["<|observation|>"],
  marked: sequence(TOOL, SPACE, "<arg_key>"),
  read(cursor, { tools, wrapped }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const tool = tools.find(name);
    const entries: [string, unknown][] = [];
    for (let tag = cursor.take(KEY); tag; tag = cursor.take(KEY)) {
      const field = tag[1]?.trim() ?? "";
      const text = readValue(cursor);
      // One value has run on into the next, for want of its closing tag.
      if (text.includes("</arg_key>") && !text.includes("</arg_value>")) cursor.fail();
      entries.push([field, textOrNull(text, field, tool)]);
    }
    const args = toObject(cursor, entries);
    const closed = cursor.skipSpace().take(/<\/tool_call>/y);
    if (!closed && (cursor.peek(/</y) || (wrapped && !givesEveryField(args, tool)))) cursor.fail();
    return [{ name, args }];
  },
};
