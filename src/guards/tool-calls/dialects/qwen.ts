// <function=read><parameter=path>a</parameter></function>. Llama 3.1 puts a JSON object between the function tags.
import { readLiteral, toObject } from "../arguments/literal.ts";
import { NAME, oneOf, SPACE, sequence } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";
import { givesEveryField, swallowsField, textOrNull, valueReader } from "./tagged-values.ts";

const HEAD = /<function="?([^<>"\s{=]{1,128})"?(?:>|[ =]?(?=\{))/y;
const OPENING = /<parameter="?([^<>"\n]{1,128})"?>/;
const PARAMETER = /\s*<parameter="?([^<>"\n]{1,128})"?>(?:\r?\n)?/y;
const CLOSE = /\s*(?:<\/function>|(?=<\/tool_call>))/y;

const readValue = valueReader({
  end: [
    String.raw`</parameter>(?=\s*(?:<parameter=|</function>|</tool_call>|$))`,
    // Qwen now and then leaves out the closing tag.
    String.raw`(?<=\n)(?=<parameter=[\w-]{1,128}>\n)`,
    String.raw`(?<=\n)(?=</function>\s*(?:</tool_call>\s*)?(?:$|(?:<tool_call>\s*)?<function=))`,
  ].join("|"),
  callStart: String.raw`<function=[^<>\s]{1,128}>\s*<parameter=`,
  callEnd: "</function>",
});

export const qwen: Dialect = {
  marked: sequence(
    "<function=",
    oneOf(NAME, sequence('"', NAME, '"')),
    oneOf(sequence(">", SPACE, oneOf("<", "{")), '{"', ' {"', '={"'),
  ),
  read(cursor, { tools }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    if (cursor.peek(/\s*\{/y)) {
      const args = readLiteral(cursor);
      cursor.take(CLOSE);
      return [{ name, args }];
    }
    const tool = tools.find(name);
    const entries: [string, unknown][] = [];
    let closed = true;
    for (let tag = cursor.take(PARAMETER); tag; tag = cursor.take(PARAMETER)) {
      const field = tag[1] ?? "";
      // After a value that was never closed, a tag for an unknown field is more likely part of that value.
      if (!closed && !tool?.fields.includes(field)) cursor.fail();
      // The template adds one line break on each side. Any others, and all indentation, belong to the value.
      const text = readValue(cursor).replace(/\n$/, "");
      closed = cursor.text.endsWith("</parameter>", cursor.at);
      entries.push([field, textOrNull(tag[0].endsWith("\r\n") ? text.replace(/\r$/, "") : text, field, tool)]);
    }
    const args = toObject(cursor, entries);
    if (swallowsField(args, tool, OPENING)) cursor.fail();
    if (!cursor.take(CLOSE) && !givesEveryField(args, tool)) cursor.skipSpace().fail();
    return [{ name, args }];
  },
};
