// llama.cpp's grammar builder, which Ollama and LM Studio use too, takes only part of JSON Schema. On the rest it
// refuses the request, drops the whole grammar, or crashes its server. So it gets only what it is known to take.
import { isObject, type JsonObject } from "../../../shared/json.ts";
import { mapItems } from "../content.ts";
import { inDescription } from "./keywords.ts";
import { everywhere, mapValues } from "./walk.ts";

const COUNTS = ["minLength", "maxLength", "minItems", "maxItems"];
/** The builder writes a rule for each repetition, and gives up near 2,000. */
const MOST_REPETITIONS = 256;

const CHARACTER = String.raw`[\w ,:;=@#%&/<>!~'-]|\\[.+*?()|]`;
const SET = String.raw`\[[\w ,.:;=@#%&/+-]+\]`;
const REPEAT = String.raw`(?:[*+?]|\{\d{1,2}(?:,\d{0,2})?\})?`;
const RUN = `(?:(?:${CHARACTER}|${SET})${REPEAT})+`;
/** Anchored, and made of characters, sets, and groups of those that are at most optional. */
const PLAIN_PATTERN = new RegExp(String.raw`^\^(?:(?:${CHARACTER}|${SET})${REPEAT}|\(${RUN}(?:\|${RUN})*\)\??)+\$$`);

/** The builder refuses `true`, and reads `{}` as any object. */
const ANYTHING = { type: ["string", "number", "boolean", "object", "array", "null"] };

export const safeForGrammar = everywhere((schema) => {
  const unsafe = COUNTS.filter((keyword) => Number(schema[keyword]) > MOST_REPETITIONS);
  if (typeof schema.pattern === "string" && !PLAIN_PATTERN.test(schema.pattern)) unsafe.push("pattern");
  return withoutTrue(unsafe.length > 0 ? inDescription(schema, unsafe) : schema);
});

function withoutTrue(schema: JsonObject): JsonObject {
  const spelledOut = (child: unknown) => (child === true ? ANYTHING : child);
  return mapValues(schema, (value, keyword) => {
    if (keyword === "properties" && isObject(value)) return mapValues(value, spelledOut);
    if (!["items", "prefixItems", "anyOf", "oneOf"].includes(keyword)) return value;
    return Array.isArray(value) ? mapItems(value, spelledOut) : spelledOut(value);
  });
}
