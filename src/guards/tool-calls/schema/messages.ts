import type { JsonError } from "json-schema-library";
import { clip } from "../../../shared/clip.ts";
import { isObject, type JsonObject, own } from "../../../shared/json.ts";
import { LIMITS } from "../../../shared/limits.ts";

/** In place of the library's messages, which quote the value. Each follows the name of a field. */
export const MESSAGES = {
  "type-error": "has the wrong type",
  "enum-error": "is not one of the allowed values",
  "const-error": "is not the one allowed value",
  "pattern-error": "does not match its pattern",
  "required-property-error": "is required but missing",
  "missing-dependency-error": "is required with the other fields but missing",
  "no-additional-properties-error": "is not a known field",
  "invalid-property-name-error": "has a key that is not allowed",
  "minimum-error": "must be at least {{minimum}}",
  "maximum-error": "must be at most {{maximum}}",
  "exclusive-minimum-error": "must be greater than {{minimum}}",
  "exclusive-maximum-error": "must be less than {{maximum}}",
  "multiple-of-error": "must be a multiple of {{multipleOf}}",
  "min-length-error": "must have at least {{minLength}} characters",
  "min-length-one-error": "must not be empty",
  "max-length-error": "must have at most {{maxLength}} characters",
  "min-items-error": "must have at least {{minItems}} items",
  "min-items-one-error": "must not be empty",
  "max-items-error": "must have at most {{maximum}} items",
  "min-properties-error": "must have at least {{minProperties}} fields",
  "max-properties-error": "must have at most {{maxProperties}} fields",
  "unique-items-error": "must not hold the same item twice",
  "contains-error": "lacks a required kind of item",
  "contains-any-error": "must not be empty",
  "contains-min-error": "has too few items of a required kind",
  "contains-max-error": "has too many items of a limited kind",
  "multiple-one-of-error": "fits more than one branch of oneOf",
};

/** The names that a schema gives to fields, at any depth. Any other key is the user's data. */
export function declaredFields(schema: unknown, names = new Set<string>(), depth = 0): Set<string> {
  if (typeof schema !== "object" || schema === null || depth > LIMITS.jsonDepth) return names;
  const { properties, required } = schema as JsonObject;
  for (const name of isObject(properties) ? Object.keys(properties) : []) names.add(name);
  for (const name of Array.isArray(required) ? required : []) names.add(name);
  for (const inner of Object.values(schema)) declaredFields(inner, names, depth + 1);
  return names;
}

/** The path with `*` for each step that is neither a declared field nor the index of a list. */
function withoutMapKeys(path: string[], root: unknown, declared: Set<string>): string[] {
  let value = root;
  return path.map((step) => {
    const isSafe = Array.isArray(value) || declared.has(step);
    value = typeof value === "object" && value !== null ? own(value as JsonObject, step) : undefined;
    return isSafe ? step : "*";
  });
}

/** `problem` is for the log, and quotes nothing of `value`. `detail` is for the model, where there is more to say. */
export function describe(
  { code, message, data }: JsonError,
  value: unknown,
  declared: Set<string>,
): { problem: string; detail: string } {
  const missing = code === "required-property-error" ? data.key : data.missingProperty;
  const path = [...data.pointer.split("/").slice(1), ...(missing === undefined ? [] : [String(missing)])];
  const at = (steps: string[]) => `${steps.length ? `\`${clip(steps.join("."), 100)}\`` : "the top level"} ${message}`;
  const problem = at(withoutMapKeys(path, value, declared));
  const wanted: Record<string, unknown> = {
    "type-error": data.expected,
    "enum-error": data.schema?.enum,
    "const-error": data.expected,
    "pattern-error": data.pattern,
  };
  const expected = wanted[String(code)];
  const detail = at(path) + (expected === undefined ? "" : ` (expected ${clip(JSON.stringify(expected), 400)})`);
  return { problem, detail: detail === problem ? "" : `${detail}. ` };
}
