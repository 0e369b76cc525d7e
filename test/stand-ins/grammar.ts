// What llama.cpp's grammar builder makes of a schema, as seen in build 9222 and in Ollama 0.24.
import { isObject, type JsonObject } from "../../src/shared/json.ts";

function holds(value: unknown, test: (schema: JsonObject) => boolean): boolean {
  if (isObject(value) && test(value)) return true;
  return typeof value === "object" && value !== null && Object.values(value).some((inner) => holds(inner, test));
}

/** Why it refuses the schema, if it does. */
export function conversionError(schema: unknown): string | undefined {
  if (holds(schema, ({ pattern }) => typeof pattern === "string" && !/^\^.*\$$/s.test(pattern)))
    return "Pattern must start with '^' and end with '$'";
  const hasTrue = ({ items, properties }: JsonObject) =>
    items === true || (isObject(properties) && Object.values(properties).includes(true));
  return holds(schema, hasTrue) ? "Unrecognized schema: true" : undefined;
}

/** It takes the schema, and writes a grammar that its own parser cannot read. */
export const breaksGrammar = (schema: unknown) =>
  holds(
    schema,
    ({ pattern, maxLength, maxItems }) =>
      (typeof pattern === "string" && /\\[dws/-]/.test(pattern)) || Number(maxLength ?? maxItems) > 2000,
  );
