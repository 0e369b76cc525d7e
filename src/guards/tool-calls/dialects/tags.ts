// Several families use the same tags with a mark of their own: <seed:tool_call>, <longcat_arg_key>, <arg_key:opensource>.

/** A pattern for the tag `name`, with or without such a mark. */
export const openTag = (name: string) => `<${marked(name)}>`;
export const closeTag = (name: string) => `</${marked(name)}>`;

/** The names of the tags that stand around calls. */
export const WRAPPER_NAMES = "tool_calls?|function_calls?|(?<=:)toolcall";

function marked(name: string): string {
  return String.raw`(?:[a-z]{1,16}[:|]|longcat_)?(?:${name})(?::\w{1,16})?`;
}
