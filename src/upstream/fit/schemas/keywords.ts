// Rewrites of single keywords. Each may only loosen a schema: the reply is still checked against the client's own.
import { isObject, type JsonObject } from "../../../shared/json.ts";
import { without } from "../content.ts";
import { mergeSchemas, propertiesOf } from "./merge.ts";
import { everywhere, mapValues } from "./walk.ts";

const CONSTRAINTS = `minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minLength maxLength minItems maxItems
  uniqueItems pattern format`.split(/\s+/);

const hasType = ({ type }: JsonObject, name: string) => type === name || (Array.isArray(type) && type.includes(name));

/** Says `allOf`, `oneOf`, `const` and `true` with the few keywords that Ollama and chat templates read. */
export const withPlainKeywords = everywhere((schema) => {
  let plain = schema;
  if (Array.isArray(plain.allOf)) plain = mergeSchemas([...plain.allOf.filter(isObject), without(plain, ["allOf"])]);
  if (Array.isArray(plain.oneOf) && !plain.anyOf) plain = { ...without(plain, ["oneOf"]), anyOf: plain.oneOf };
  if ("const" in plain && !plain.enum) plain = { ...without(plain, ["const"]), enum: [plain.const] };
  // An early draft put `required` on the property itself, which Ollama cannot decode.
  if (typeof plain.required === "boolean") plain = without(plain, ["required"]);
  if (!isObject(plain.properties)) return plain;
  const properties = mapValues(plain.properties, (property) => (property === true ? {} : property));
  return properties === plain.properties ? plain : { ...plain, properties };
});

export const withConstraintsInWords = everywhere((schema) => inDescription(schema, CONSTRAINTS));

export const withItems = everywhere((schema) => {
  if (!hasType(schema, "array") || (isObject(schema.items) && Object.keys(schema.items).length > 0)) return schema;
  const tuple = [schema.prefixItems, schema.items].find(Array.isArray)?.filter(isObject);
  // Gemini wants a type even for "anything".
  const anyOf = tuple?.length ? tuple : ["string", "number", "boolean", "object"].map((type) => ({ type }));
  return { ...without(schema, ["prefixItems"]), items: { anyOf } };
});

export function withProperties(parameters: JsonObject): JsonObject {
  if (parameters.type === "object" && isObject(parameters.properties)) return parameters;
  return { ...parameters, type: "object", properties: propertiesOf(parameters) };
}

/** Moves keywords into the description, where the model still reads them. */
export function inDescription(schema: JsonObject, keywords: string[]): JsonObject {
  const rest = without(schema, keywords);
  if (rest === schema) return schema;
  // Zod bounds every integer by the largest safe one, which tells a model nothing.
  const told = keywords.filter((keyword) => keyword in schema && !isSafeLimit(schema[keyword]));
  const words = told.map((keyword) => `${keyword}: ${inWords(schema[keyword])}`).join(", ");
  return words ? { ...rest, description: withSentence(schema.description, `(${words})`) } : rest;
}

const isSafeLimit = (value: unknown) => typeof value === "number" && Math.abs(value) === Number.MAX_SAFE_INTEGER;
const inWords = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));

export function withSentence(description: unknown, sentence: string): string {
  return typeof description === "string" && description ? `${description} ${sentence}` : sentence;
}
