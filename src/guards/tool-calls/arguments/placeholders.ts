import { isRecord } from "../json-values.ts";

const MAX_LENGTH = 80;
const BRACKETED = /^(?:<+([\w -]+)>+|\[+([\w -]+)\]+|\{+([\w -]+)\}+)$/;
/** In brackets. `<input disabled>` and `[add tests]` are not placeholders, so few words count. */
const ASKS_TO_BE_FILLED = /^(?:insert|enter|your|replace|fill)[ _-]\w|\w[ _-]here$|^placeholder$/i;
const BARE = /^(?:(?:INSERT|YOUR|ENTER|PUT|REPLACE)_\w+_HERE|(?:insert|your)[_-][\w-]+[_-]here|REPLACE_ME)$/;

/** Each string that stands where a value should be, with the name of its field. */
export function* placeholders(value: unknown, field = ""): Generator<{ field: string; text: string }> {
  if (Array.isArray(value)) for (const item of value) yield* placeholders(item, field);
  else if (isRecord(value)) for (const [key, inner] of Object.entries(value)) yield* placeholders(inner, key);
  else if (typeof value === "string" && value.length <= MAX_LENGTH && isPlaceholder(value.trim(), field))
    yield { field, text: value.trim() };
}

function isPlaceholder(text: string, field: string): boolean {
  const inner = BRACKETED.exec(text)?.slice(1).join("").trim();
  if (!inner) return BARE.test(text);
  const [words, name] = [wordsOf(inner), wordsOf(field)];
  return ASKS_TO_BE_FILLED.test(inner) || words === name || (text[0] === "<" && words.endsWith(`_${name}`));
}

function wordsOf(name: string): string {
  return name.replace(/(?<=[a-z])(?=[A-Z])|[ -]/g, "_").toLowerCase();
}
