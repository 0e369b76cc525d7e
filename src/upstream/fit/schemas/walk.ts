import { isObject, type JsonObject } from "../../../shared/json.ts";
import { mapItems } from "../content.ts";

/** Gives back the same object where there is nothing to change. */
export type Rewrite = (schema: JsonObject) => JsonObject;

const HOLDS_SCHEMAS = new Set(
  "items prefixItems contains additionalProperties propertyNames anyOf oneOf allOf not if then else".split(" "),
);
const HOLDS_NAMED_SCHEMAS = new Set(["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"]);

/** Rewrites the schemas directly inside one. A property that is named like a keyword is not taken for it. */
export function mapChildren(schema: JsonObject, rewrite: Rewrite): JsonObject {
  const child = (value: unknown) => (isObject(value) ? rewrite(value) : value);
  return mapValues(schema, (value, keyword) => {
    if (HOLDS_NAMED_SCHEMAS.has(keyword)) return isObject(value) ? mapValues(value, child) : value;
    if (!HOLDS_SCHEMAS.has(keyword)) return value;
    return Array.isArray(value) ? mapItems(value, child) : child(value);
  });
}

/** Applies a rewrite to a schema and to every schema inside it, the innermost first. */
export function everywhere(rewrite: Rewrite): Rewrite {
  const visit: Rewrite = (schema) => rewrite(mapChildren(schema, visit));
  return visit;
}

export function mapValues(object: JsonObject, change: (value: unknown, key: string) => unknown): JsonObject {
  let copy: JsonObject | undefined;
  for (const key in object) {
    const value = change(object[key], key);
    if (value === object[key]) continue;
    copy ??= { ...object };
    copy[key] = value;
  }
  return copy ?? object;
}
