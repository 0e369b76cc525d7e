// GLM and LongCat: <tool_call>read<arg_key>path</arg_key><arg_value>a</arg_value></tool_call>. Hunyuan puts <tool_sep>
// after the name, and then the same tags or a JSON object.
import { readLiteral, toObject } from "../arguments/literal.ts";
import { SPACE, sequence, TOOL, tag } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";
import { givesEveryField, textOrNull, valueReader } from "./tagged-values.ts";
import { closeTag, openTag } from "./tags.ts";

const NAME = String.raw`[\w.-]{1,128}`;
const [KEY_START, KEY_END] = [openTag("arg_key"), closeTag("arg_key")];
const VALUE_END = closeTag("arg_value");
const CALL_END = `(?:${closeTag("tool_call")}|${openTag("end_of_tool_call")})`;
const HEAD = new RegExp(String.raw`(${NAME})(?:\s*${openTag("tool_sep")}|(?=\s*(?:${KEY_START}|${CALL_END})))`, "y");
const KEY = new RegExp(String.raw`\s*${KEY_START}([^<>]{1,128})${KEY_END}\s*${openTag("arg_value")}`, "y");
const CLOSE = new RegExp(CALL_END, "y");
const [HOLDS_KEY, HOLDS_VALUE] = [new RegExp(KEY_END), new RegExp(VALUE_END)];

const readValue = valueReader({
  end: String.raw`${VALUE_END}(?=\s*(?:${KEY_START}|${CALL_END}|${NAME}\s*${KEY_START}|$))`,
  callStart: String.raw`${openTag("tool_call")}${NAME}\s*${KEY_START}`,
  callEnd: CALL_END,
});

export const glm: Dialect = {
  closers: ["<|observation|>", "<|assistant|>"],
  marked: sequence(TOOL, SPACE, tag(openTag("arg_key|tool_sep"))),
  read(cursor, { tools, wrapped }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const tool = tools.find(name);
    const whole = cursor.peek(/\s*\{/y) && readLiteral(cursor);
    const entries: [string, unknown][] = [];
    for (let key = whole ? null : cursor.take(KEY); key; key = cursor.take(KEY)) {
      const field = key[1]?.trim() ?? "";
      const text = readValue(cursor);
      // This value lacks its closing tag, and has run on into the next.
      if (HOLDS_KEY.test(text) && !HOLDS_VALUE.test(text)) cursor.fail();
      entries.push([field, textOrNull(text, field, tool)]);
    }
    const args = toObject(cursor, entries);
    const closed = cursor.skipSpace().take(CLOSE) || whole;
    if (!closed && (cursor.peek(/</y) || (wrapped && !givesEveryField(args, tool)))) cursor.fail();
    return [{ name, args: whole || args }];
  },
};
