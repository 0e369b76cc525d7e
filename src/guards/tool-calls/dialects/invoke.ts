// MiniMax: <invoke name="read"><parameter name="path">a</parameter></invoke>. DeepSeek's DSML is the same with ｜DSML｜
// before each tag's name, and says of each value whether it is a string.
import { readLiteral, toObject } from "../arguments/literal.ts";
import { spelledValue } from "../arguments/loose-json.ts";
import { oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect } from "./dialect.ts";
import { givesEveryField, swallowsField, textOrNull, valueReader } from "./tagged-values.ts";

/** Models and servers swap the bars for others, double them, and put spaces around them. */
const PREFIXES = [
  ...["｜", "｜｜", "|", "||", "‖"].flatMap((bar) => [`${bar}DSML${bar} `, `${bar}DSML${bar}`]),
  " | DSML | ",
];
const sections = (open: string) => [
  `${open}minimax:tool_call>`,
  ...PREFIXES.flatMap((prefix) => ["function_calls", "tool_calls", "calls"].map((name) => `${open}${prefix}${name}>`)),
];

const PREFIX = "(?: ?[｜|‖]{1,2} ?DSML ?[｜|‖]{1,2} ?)?";
const CALL = "(?:invoke|function)";
const NAMED = String.raw` name=["']?([^<>"'\n]{1,128}?)["']?`;
const HEAD = new RegExp(String.raw`<${PREFIX}${CALL}${NAMED}\s?>`, "y");
const PARAMETER = new RegExp(String.raw`\s*<${PREFIX}parameter${NAMED}(?: string="(true|false)")?\s?>`, "y");
const CLOSE = new RegExp(String.raw`\s*(?:</${PREFIX}${CALL}>|(?=</(?:minimax:tool_call|${PREFIX}\w*calls)>))`, "y");
const OPENING = new RegExp(`<${PREFIX}parameter${NAMED}[ >]`);

const readValue = valueReader({
  end: String.raw`</${PREFIX}parameter>(?=\s*(?:<${PREFIX}parameter |</${PREFIX}(?:${CALL}|\w*calls|minimax:tool_call)>|$))`,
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
  ),
  read(cursor, { tools }) {
    const name = cursor.take(HEAD)?.[1];
    if (!name) return undefined;
    const tool = tools.find(name);
    const whole = cursor.peek(/\s*\{/y) && readLiteral(cursor);
    const entries: [string, unknown][] = [];
    for (let tag = whole ? null : cursor.take(PARAMETER); tag; tag = cursor.take(PARAMETER)) {
      const [, field = "", isString] = tag;
      const text = readValue(cursor);
      const spelled = isString === "false" ? spelledValue(text) : undefined;
      entries.push([field, spelled !== undefined ? spelled : isString ? text : textOrNull(text, field, tool)]);
    }
    const args = toObject(cursor, entries);
    if (swallowsField(args, tool, OPENING)) cursor.fail();
    if (!cursor.take(CLOSE) && !whole && !givesEveryField(args, tool)) cursor.skipSpace().fail();
    return [{ name, args: whole || args }];
  },
};
