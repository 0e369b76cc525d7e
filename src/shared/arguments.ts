import { isObject, tryParse } from "./json.ts";

/** A call's arguments as the text of a JSON object. Anything else is kept whole inside one, never repaired. */
export function objectArguments(value: unknown): string {
  const text = typeof value === "string" ? value : JSON.stringify(value ?? {});
  if (isObject(tryParse(text))) return text;
  return text.trim() ? JSON.stringify({ malformed_arguments: text }) : "{}";
}
