// A server that loses its place in a call delivers what it has read, and leaves the rest in the text.
import type { ToolCall } from "../../../shared/chat.ts";
import { spelledValue } from "../arguments/loose-json.ts";
import { Fault } from "../fault.ts";
import { isRecord } from "../json-values.ts";
import type { Toolbox } from "../toolbox.ts";
import { withoutCode } from "./call-shape.ts";

const LEAKED = new Fault(
  "a part of a tool call's arguments was left in the text",
  "Send the whole call again as a proper tool call, with every argument inside it.",
);

const KEY_IN_TAG = /(?:<[^<>\n]{0,16}param(?:eter)?(?:=| name=)|arg_key[^<>\n]{0,16}>|argument key=)["']?([\w$-]+)/g;
const KEY_IN_JSON = /(?:^|\n)[ ,]{0,8}"([\w$-]+)"\s?:/g;
/** MiniMax M3 names the tag after the field, and Gemma leaves keys unquoted. */
const BARE_KEY = /\[<([\w$-]+)>|(?:^|,)([\w$-]+):(?=[^\n]{0,200}\}<)/gm;
/** The end of a value, and then of its call. */
const VALUE_END = /<\/[^<>\n]{0,16}(?:param|arg_value)[^<>\n]{0,16}>(?:\s*<\/[^<>\n]{1,32}>){0,4}\s*$/;

/** Finds, in the text beside the server's calls, a field that one of them lacks or the end of a value. */
export function leakedArgument(text: string, calls: ToolCall[], tools: Toolbox): Fault | undefined {
  if (!/[<"]/.test(text)) return undefined;
  const prose = withoutCode(text);
  if (VALUE_END.test(prose.trimEnd().slice(-300))) return LEAKED;
  const keys = new Set(
    [KEY_IN_TAG, KEY_IN_JSON, BARE_KEY].flatMap((key) => [...prose.matchAll(key)].map(([, a, b]) => a ?? b)),
  );
  const lacksKey = ({ function: called }: ToolCall) => {
    const named = tools.find(called?.name ?? "")?.fields.filter((field) => keys.has(field)) ?? [];
    const args = named.length ? spelledValue(called.arguments) : undefined;
    return named.some((field) => !(isRecord(args) && Object.hasOwn(args, field)));
  };
  return keys.size && calls.some(lacksKey) ? LEAKED : undefined;
}
