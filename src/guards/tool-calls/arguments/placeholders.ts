import { isRecord } from "../json-values.ts";

const MAX_LENGTH = 300;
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

/** These are real values now and then, so they only raise a doubt. */
const YOUR_IN_CAPITALS = /(?<![\w$])YOUR[_-][A-Z][A-Z\d_-]*\b/;
/** `your_report` may be a name. A secret or an address that starts with "your" is not one. */
const YOUR_SECRET =
  /(?<![\w$])your[_-]?(?:[a-z]+[_-]){0,3}(?:(?:api)?key|token|password|secret|user_?name|id|number|e?mail|address|url|domain|location)(?![a-z])/i;
const FILL_IN = /^(?:(?:INSERT|ENTER|REPLACE_WITH)_\w*(?:KEY|TOKEN|PASSWORD|ID|NAME|URL)|[a-z_-]{0,8}(?:x{8,}|X{8,}))$/;
const DATE_FORMAT = /^(?:YYYY([-/.])MM\1DD|(?:MM|DD)([-/.])(?:DD|MM)\2YYYY|HH:MM)(?:[T :]HH|:MM|:SS|Z)*$/i;
const SAMPLE_PATH = /^[/~.]*path[/_]to[/_]/i;
const HOLDS_FORMAT = /format|fmt|mask|layout|placeholder/;

export interface Placeholder {
  field: string;
  text: string;
  /** No tool could want this value. */
  certain: boolean;
}

/** Each string that stands where a value should be. */
export function* placeholders(value: unknown, field = ""): Generator<Placeholder> {
  if (Array.isArray(value)) for (const item of value) yield* placeholders(item, field);
  else if (isRecord(value)) for (const [key, inner] of Object.entries(value)) yield* placeholders(inner, key);
  else if (typeof value === "string" && value.length <= MAX_LENGTH) {
    const name = wordsOf(field.slice(-MAX_LENGTH));
    const certain = isPlaceholder(value.trim(), name);
    const text = certain ? value.trim() : likelyPlaceholder(value.trim(), name);
    if (text) yield { field, text, certain };
  }
}

function likelyPlaceholder(text: string, name: string): string | undefined {
  if (HOLDS_FORMAT.test(name)) return undefined;
  if (DATE_FORMAT.test(text) || SAMPLE_PATH.test(text) || [`your_${name}`, `${name}_here`].includes(wordsOf(text)))
    return text;
  if (FILL_IN.test(text) && !HOLDS_TEXT.test(name)) return text;
  const found = (YOUR_IN_CAPITALS.exec(text) ?? YOUR_SECRET.exec(text))?.[0];
  // A file or a message may well hold one, as a template does. A command or a header may not.
  return found === text || !HOLDS_TEXT.test(name) ? found : undefined;
}

function isPlaceholder(text: string, name: string): boolean {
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
