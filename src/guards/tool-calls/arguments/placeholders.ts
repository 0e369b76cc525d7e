import { isRecord } from "../json-values.ts";

const MAX_LENGTH = 120;
const BRACKETED = /^(?:<+([\w /.-]+)>+|\[+([\w -]+)\]+|\$?\{+([\w -]+)\}+)$/;
/** In brackets. `<input disabled>` and `[add tests]` are not placeholders, so few words count. */
const ASKS_TO_BE_FILLED = /^(?:insert|enter|your|replace|fill)[ _-]\w|\w[ _-]here$|^placeholder$/i;
const BARE = /^(?:(?:INSERT|YOUR|ENTER|PUT|REPLACE)_\w+_HERE|(?:insert|your)[_-][\w-]+[_-]here|REPLACE_ME)$/;
/** A field that names a thing never holds markup or a template, so more counts there. */
const NAMES_A_THING = /(?:^|_)(?:path|file|filename|filepath|dir|directory|url|uri|id|email)s?$/;
const NOT_A_NAME = /^<[a-z][\w /.-]*>$|<(?:your|insert)[\w -]*>|^placeholder$/i;
/** `<recipient_email>` describes a value, except in a field that holds text, where it may be a tag. */
const DESCRIBES_A_VALUE = /^<\w+[ _-](?:e?mail|address|id|name|number|code|key|token|path|url|date)>$/i;
const HOLDS_TEXT = /old|new|text|str|content|body|pattern|query|search|find|replace|tag|xml|html|template|line|value/;

/** Each string that stands where a value should be, with the name of its field. */
export function* placeholders(value: unknown, field = ""): Generator<{ field: string; text: string }> {
  if (Array.isArray(value)) for (const item of value) yield* placeholders(item, field);
  else if (isRecord(value)) for (const [key, inner] of Object.entries(value)) yield* placeholders(inner, key);
  else if (typeof value === "string" && value.length <= MAX_LENGTH && isPlaceholder(value.trim(), field))
    yield { field, text: value.trim() };
}

function isPlaceholder(text: string, field: string): boolean {
  const name = wordsOf(field.slice(-MAX_LENGTH));
  if (NAMES_A_THING.test(name) && NOT_A_NAME.test(text)) return true;
  if (DESCRIBES_A_VALUE.test(text) && !HOLDS_TEXT.test(name)) return true;
  const inner = BRACKETED.exec(text)?.slice(1).join("").trim();
  if (!inner) return BARE.test(text) || text === `${name.toUpperCase()}_HERE`;
  const words = wordsOf(inner);
  if (ASKS_TO_BE_FILLED.test(inner) || words === name || words === `${name}_name`) return true;
  return text[0] === "<" && `_${words}_`.includes(`_${name}_`);
}

function wordsOf(name: string): string {
  return name.replace(/(?<=[a-z])(?=[A-Z])|[ -]/g, "_").toLowerCase();
}
