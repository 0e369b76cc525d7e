// Hermes, Llama, Mistral's array and plain JSON: {"name": "read", "arguments": {"path": "a"}}, alone or in a list.
import { ARGUMENT_KEYS, callParts, NAME_KEYS } from "../arguments/envelope.ts";
import { readLiteral } from "../arguments/literal.ts";
import { isRecord } from "../json-values.ts";
import { type Matcher, oneOf, SPACE, sequence, TOOL } from "../text/openings.ts";
import type { Dialect, TextCall } from "./dialect.ts";

const QUOTE = oneOf('"', "'");
const key = (...names: string[]) =>
  sequence(QUOTE, oneOf(...names.map((name) => sequence(name, QUOTE))), SPACE, ":", SPACE);
const object = (firstField: Matcher) => sequence(oneOf("{", sequence("[", SPACE, "{")), SPACE, firstField);

const NAMED = object(sequence(key(...NAME_KEYS), QUOTE, TOOL, QUOTE));
const NAMED_LATER = object(
  oneOf(
    sequence(key(...ARGUMENT_KEYS, "function", "function_call", "tool_call"), "{"),
    key("tool_calls"),
    sequence(key("type"), QUOTE, oneOf("function", "tool_")),
    sequence(key("id"), QUOTE, "call"),
  ),
);
export const WHOLE = oneOf(NAMED, NAMED_LATER);

export const FENCE_LANGUAGES = ["json", "JSON", "xml", "tool_call", "tool_code"];
const FENCED = oneOf(
  ...[...FENCE_LANGUAGES, ""].map((language) =>
    sequence(`\`\`\`${language}`, SPACE, oneOf(WHOLE, sequence("<tool_call>", SPACE, NAMED))),
  ),
);

/** Models put these around a call too, but so do documents: they count no more than a bare call does. */
const COMMON_TAGS = ["tools", "tool", "tool_use", "response", "json"];
export const COMMON_OPENERS = [...COMMON_TAGS.map((name) => `<${name}>`), "functools"];

export const json: Dialect = {
  wrappers: [
    "<tool_call>",
    "<tool_calls>",
    "<function_call>",
    "<|python_tag|>",
    "<|tool_call|>",
    "<TOOLCALL>",
    "[TOOL_REQUEST]",
    "<|START_ACTION|>",
    "<|action_start|>",
    "<|plugin|>",
  ],
  closers: [
    ...COMMON_OPENERS,
    ...COMMON_TAGS.map((name) => `</${name}>`),
    "<|/tool_call|>",
    "[END_TOOL_REQUEST]",
    "<|END_ACTION|>",
    "<|action_end|>",
    "<|endoftext|>",
    "</tool_call>",
    "</tool_calls>",
    "</function_call>",
    "</TOOLCALL>",
    "<|eom_id|>",
    "<|eot_id|>",
    "<|im_end|>",
  ],
  bare: oneOf(NAMED, sequence(oneOf(...COMMON_OPENERS), SPACE, NAMED)),
  leading: oneOf(WHOLE, FENCED),
  read(cursor, { marked }) {
    if (!cursor.peek(/(?:\[\s*)?\{/y)) return undefined;
    const calls = listed(readLiteral(cursor)).map((item) => asCall(item, marked));
    if (calls.length && calls.every((call) => call !== undefined)) return calls;
    return marked ? cursor.fail() : undefined;
  },
};

function listed(value: unknown): unknown[] {
  const only = isRecord(value) && Object.keys(value).length === 1 ? value : {};
  return [only.tool_calls ?? only.tool_call ?? only.function_call ?? value].flat();
}

function asCall(value: unknown, marked: boolean): TextCall | undefined {
  const { name, args } = callParts(value) ?? {};
  if (name === undefined) return undefined;
  if (marked) return { name, args: args ?? "" };
  const isDefinition = isRecord(args) && args.type === "object" && isRecord(args.properties);
  return (isRecord(args) && !isDefinition) || typeof args === "string" ? { name, args } : undefined;
}
