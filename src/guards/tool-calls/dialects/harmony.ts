// gpt-oss: <|channel|>commentary to=functions.read <|constrain|>json<|message|>{"path": "a"}<|call|>, among messages
// on other channels. With the tokens stripped: analysisLook.assistantcommentary to=functions.read json{"path": "a"}
import { readLiteral } from "../arguments/literal.ts";
import { CAPITAL, oneOf, sequence, TOOL } from "../text/openings.ts";
import type { Toolbox } from "../toolbox.ts";
import type { Dialect } from "./dialect.ts";

const CHANNELS = oneOf("analysis", "commentary", "final");
const ROLE = /(?:<\|start\|>)?assistant(?=<\|channel\|>| to=|analysis|commentary|final)/y;
const CHANNEL = /\s?(?:<\|channel\|>)?(analysis|commentary|final)/y;
const RECIPIENT = /\s?to=([\w.-]{1,128})/y;
const BEFORE_BODY = /\s*(?:<\|constrain\|>\s*)?(?:json|code)?\s*(?:<\|message\|>)?/y;
const BODY = /[\s\S]*?(?=<\|(?:end|return|call|start|channel)\|>|assistant(?:analysis|commentary|final| to=)|$)/y;
const BEGINS =
  /<\|(?:start|channel)\|>|assistant(?:analysis|commentary|final| to=)|(?:commentary )?to=\w|analysis[A-Z]/y;

export const harmony: Dialect = {
  closers: ["<|call|>", "<|end|>", "<|return|>"],
  marked: oneOf(
    sequence("<|channel|>", CHANNELS, oneOf("<|", " to=", " <|", " json")),
    sequence("<|start|>assistant", oneOf("<|channel|>", " to=")),
    sequence(oneOf("assistantcommentary ", "commentary ", "assistant "), "to=functions."),
    "to=functions.",
    sequence("to=", TOOL, "<"),
  ),
  leading: sequence("analysis", CAPITAL),
  read(cursor, markup) {
    if (!cursor.peek(BEGINS)) return undefined;
    cursor.take(ROLE);
    const early = cursor.take(RECIPIENT)?.[1];
    const channel = cursor.take(CHANNEL)?.[1];
    const recipient = early ?? cursor.take(RECIPIENT)?.[1];
    if (recipient) {
      cursor.take(CHANNEL);
      cursor.take(BEFORE_BODY);
      // Muse Glimmer names the tool again, in `invoke` tags.
      if (cursor.peek(/\s*<\w+:/y)) return [];
      return [{ name: withoutContentType(recipient, markup.tools), args: readLiteral(cursor) }];
    }
    if (!channel) cursor.fail();
    const tagged = cursor.take(/(?: ?(?:<\|constrain\|>)?json)?<\|message\|>/y);
    const [body] = cursor.need(BODY);
    if (channel === "commentary" && (body.startsWith("{") || (!tagged && cursor.ended))) cursor.fail();
    markup[channel === "analysis" ? "thought" : "prose"] += body;
    markup.unwrapped ||= Boolean(tagged) || channel === "final";
    return [];
  },
};

/** Stripping the tokens can glue what follows to the name. */
function withoutContentType(recipient: string, tools: Toolbox): string {
  return tools.find(recipient) ? recipient : recipient.replace(/(?:commentary)?(?:json)?$/, "");
}
