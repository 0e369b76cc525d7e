// Hermes, Llama, Mistral's array and plain JSON: {"name": "read", "arguments": {"path": "a"}}, alone or in a list.
// Apertus makes the tool the key: {"read": {"path": "a"}}.
import { ARGUMENT_KEYS, callParts, NAME_KEYS } from "../arguments/envelope.ts";
import { readLiteral } from "../arguments/literal.ts";
import { isRecord } from "../json-values.ts";
import { type Matcher, NAME, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect, Markup, TextCall } from "./dialect.ts";

const QUOTE = oneOf('"', "'");
const key = (...names: string[]) =>
  sequence(QUOTE, oneOf(...names.map((name) => sequence(name, QUOTE))), SPACE, ":", SPACE);
const object = (firstField: Matcher) => sequence(oneOf("{", sequence("[", SPACE, "{")), SPACE, firstField);

const NAMED = object(
  oneOf(
    sequence(key(...NAME_KEYS), QUOTE, TOOL, QUOTE),
    // The first of several calls may be to a tool that does not exist.
    sequence(key(...NAME_KEYS), QUOTE, NAME, QUOTE, ",", SPACE, key(...ARGUMENT_KEYS)),
    sequence(QUOTE, TOOL, QUOTE, SPACE, ":", SPACE, "{"),
  ),
);
const NAMED_LATER = object(
  oneOf(
    sequence(key(...ARGUMENT_KEYS, "function", "function_call", "tool_call"), "{"),
    key("tool_calls"),
    sequence(key("type"), QUOTE, oneOf("function", "tool_")),
    sequence(key("id"), QUOTE, "call"),
  ),
);
/** Models put these around a call too, but so do documents: they count no more than a bare call does. */
const COMMON_TAGS = ["tools", "tool", "tool_use", "response", "answer", "json"];
const COMMON_OPENERS = [...COMMON_TAGS.map((name) => `<${name}>`), "functools"];

export const json: Dialect = {
  wrappers: [
    "<|python_tag|>",
    "<|tool_call|>",
    "<TOOLCALL>",
    "[TOOL_REQUEST]",
    "<|START_ACTION|>",
    "<|action_start|>",
    "<|plugin|>",
    "<|tools_prefix|>",
  ],
  closers: [
    ...COMMON_OPENERS,
    ...COMMON_TAGS.map((name) => `</${name}>`),
    "<|/tool_call|>",
    "[END_TOOL_REQUEST]",
    "<|END_ACTION|>",
    "<|action_end|>",
    "<|endoftext|>",
    "<|tools_suffix|>",
    "<|assistant_end|>",
    "</TOOLCALL>",
    "<|eom_id|>",
    "<|eot_id|>",
    "<|im_end|>",
  ],
  // Hunyuan A13B.
  marked: sequence("<answer>", SPACE, "<tool_calls>"),
  bare: oneOf(NAMED, NAMED_LATER, sequence(oneOf(...COMMON_OPENERS), SPACE, NAMED)),
  read(cursor, markup) {
    if (!cursor.peek(/(?:\[\s*)?\{/y)) return undefined;
    const calls = listed(readLiteral(cursor)).map((item) => asCall(item, markup.marked) ?? asKeyedCall(item, markup));
    if (calls.length && calls.every((call) => call !== undefined)) return calls;
    return markup.marked ? cursor.fail() : undefined;
  },
};

function listed(value: unknown): unknown[] {
  const only = isRecord(value) && Object.keys(value).length === 1 ? value : {};
  const inner = only.tool_calls ?? only.tool_call ?? only.function_call;
  return [typeof inner === "object" ? inner : value].flat();
}

function asCall(value: unknown, marked: boolean): TextCall | undefined {
  const { name, args } = callParts(value) ?? {};
  if (name === undefined) return undefined;
  if (marked) return { name, args: args ?? "" };
  const isDefinition = isRecord(args) && args.type === "object" && isRecord(args.properties);
  return (isRecord(args) && !isDefinition) || typeof args === "string" ? { name, args } : undefined;
}

/** Without tags, the object must also give one of the tool's fields: {"bash": {"version": "5"}} is an answer. */
function asKeyedCall(value: unknown, { marked, tools }: Markup): TextCall | undefined {
  const [entry, ...others] = isRecord(value) ? Object.entries(value) : [];
  if (!entry || others.length || !isRecord(entry[1])) return undefined;
  const [name, args] = [entry[0], entry[1]];
  const keys = Object.keys(args);
  const tool = tools.find(name);
  const fits = tool && (!keys.length || keys.some((key) => tool.fields.includes(key)));
  return marked || fits ? { name, args } : undefined;
}
