// MiniMax M2: <invoke name="read"><parameter name="path">a</parameter></invoke>. Muse Glimmer and Step 3 put a namespace
// before each tag's name. So does DeepSeek's DSML, which also says of each value whether it is a string. MiniCPM calls
// the tags `function` and `param`, and wraps some values in CDATA.
import { readLiteral, toObject } from "../arguments/literal.ts";
import { spelledValue } from "../arguments/loose-json.ts";
import { NAME, oneOf, SPACE, sequence, TOOL, WORD } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";
import { givesEveryField, swallowsField, textOrNull, valueReader } from "./tagged-values.ts";

/** Models and servers swap the bars for others, double them, and put spaces around them. */
const PREFIXES = [
  ...["｜", "｜｜", "|", "||", "‖"].flatMap((bar) => [`${bar}DSML${bar} `, `${bar}DSML${bar}`]),
  " | DSML | ",
];
const sections = (open: string) =>
  PREFIXES.flatMap((prefix) => ["function_calls", "tool_calls", "calls"].map((name) => `${open}${prefix}${name}>`));

const PREFIX = "(?: ?[｜|‖]{1,2} ?DSML ?[｜|‖]{1,2} ?|[a-z]{1,16}:)?";
const CALL = "(?:invoke|function)";
const VALUE = "param(?:eter)?";
const SECTION = "[a-z_]{0,16}calls?";
const NAMED = String.raw` name=["']?([^<>"'\n]{1,128}?)["']?`;
const HEAD = new RegExp(String.raw`<${PREFIX}${CALL}${NAMED}\s?>`, "y");
const PARAMETER = new RegExp(String.raw`\s*<${PREFIX}${VALUE}${NAMED}(?: string="(true|false)")?\s?>`, "y");
const CLOSE = new RegExp(String.raw`\s*(?:</${PREFIX}${CALL}>|(?=</${PREFIX}${SECTION}>))`, "y");
const OPENING = new RegExp(`<${PREFIX}${VALUE}${NAMED}[ >]`);
const CDATA = /\s*<!\[CDATA\[([\s\S]*?)\]\]>\s*<\/param>/y;

const readValue = valueReader({
  end: String.raw`</${PREFIX}${VALUE}>(?=\s*(?:<${PREFIX}${VALUE} |</${PREFIX}(?:${CALL}|${SECTION})>|$))`,
  callStart: String.raw`<${PREFIX}invoke name=[^<>]{1,130}>\s*<${PREFIX}parameter `,
  callEnd: `</${PREFIX}invoke>`,
});

export const invoke: Dialect = {
  wrappers: sections("<"),
  closers: sections("</"),
  marked: oneOf(
    sequence(
      oneOf("<invoke name=", "<function name="),
      oneOf(sequence(oneOf('"', "'"), TOOL, oneOf('"', "'")), TOOL),
      ">",
      SPACE,
      "<",
    ),
    sequence("<", oneOf(...PREFIXES), "invoke name="),
    sequence("<", WORD, ":invoke name="),
    sequence('<function name="', NAME, '">', SPACE, "<param"),
  ),
  read(cursor, { tools }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const tool = tools.find(name);
    const whole = cursor.peek(/\s*\{/y) && readLiteral(cursor);
    const entries: [string, unknown][] = [];
    for (let tag = whole ? null : cursor.take(PARAMETER); tag; tag = cursor.take(PARAMETER)) {
      const [, field = "", isString] = tag;
      const verbatim = cursor.take(CDATA)?.[1];
      const text = verbatim ?? readValue(cursor);
      const spelled = isString === "false" ? spelledValue(text) : undefined;
      entries.push([
        field,
        spelled !== undefined ? spelled : isString || verbatim ? text : textOrNull(text, field, tool),
      ]);
    }
    const args = toObject(cursor, entries);
    if (swallowsField(args, tool, OPENING)) cursor.fail();
    if (!cursor.take(CLOSE) && !whole && !givesEveryField(args, tool)) cursor.skipSpace().fail();
    return [{ name, args: whole || args }];
  },
};
