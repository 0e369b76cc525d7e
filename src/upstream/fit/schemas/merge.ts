import { isObject, type JsonObject } from "../../../shared/json.ts";

/** One schema with the properties and requirements of all. For any other keyword, the last one counts. */
export function mergeSchemas(schemas: JsonObject[]): JsonObject {
  const merged = Object.fromEntries(schemas.flatMap((schema) => Object.entries(schema)));
  const properties = schemas.flatMap((schema) => Object.entries(propertiesOf(schema)));
  if (properties.length) {
    const byName = Map.groupBy(properties, ([name]) => name);
    merged.properties = Object.fromEntries(
      Array.from(byName, ([name, entries]) => [name, mergeAll(entries.map(([, schema]) => schema))]),
    );
  }
  const required = new Set(schemas.flatMap(requiredOf));
  if (required.size) merged.required = [...required];
  return merged;
}

const mergeAll = (schemas: unknown[]) => (schemas.length === 1 ? schemas[0] : mergeSchemas(schemas.filter(isObject)));

export const propertiesOf = ({ properties }: JsonObject): JsonObject => (isObject(properties) ? properties : {});

export const requiredOf = ({ required }: JsonObject): string[] =>
  Array.isArray(required) ? required.filter((name) => typeof name === "string") : [];
