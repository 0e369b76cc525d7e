// Rewrites a schema of any draft as draft 2020-12 with only the keywords that assert something, and with every
// reference turned into an index. The library would otherwise compile a target again each time it follows a `$ref`.
import { isObject, type JsonObject, own } from "../../../shared/json.ts";
import { indexReferences, type Located, refStandsAlone } from "./references.ts";

export type FlatSchema = JsonObject | boolean;

const MAX_SUBSCHEMAS = 20_000;
const ONE = "items contains additionalProperties propertyNames not if then else unevaluatedItems unevaluatedProperties";
const LIST = "allOf anyOf oneOf prefixItems";
const MAP = "properties patternProperties dependentSchemas";
const BOUNDS = `multipleOf minimum maximum exclusiveMinimum exclusiveMaximum minLength maxLength minItems maxItems
  minContains maxContains minProperties maxProperties`;
const SHAPES = new Map(
  Object.entries({ one: ONE, list: LIST, map: MAP, bound: BOUNDS }).flatMap(([shape, keywords]) =>
    keywords.split(/\s+/).map((keyword) => [keyword, shape]),
  ),
);

const TYPES = new Set<unknown>(["null", "boolean", "integer", "number", "string", "array", "object"]);

/** What the other keywords must hold. One that is malformed is dropped, or it might refuse every call. */
const WELL_FORMED: Record<string, (value: unknown) => boolean> = {
  type: (value) => [value].flat().length > 0 && [value].flat().every((name) => TYPES.has(name)),
  enum: Array.isArray,
  const: () => true,
  pattern: (value) => typeof value === "string",
  required: Array.isArray,
  dependentRequired: isObject,
  uniqueItems: (value) => value === true,
};

/** The outermost schema that bears each `$dynamicAnchor` name, on the way to where we are. */
type Scope = Map<string, Located>;

/** The first schema is the root. A `$ref` is `#` and an index, or `?` where its target cannot be found. */
export function flatten(schema: unknown): FlatSchema[] {
  const references = indexReferences(schema);
  const targets: { at: Located; scope: Scope }[] = [];
  const indexes = new Map<unknown, Map<string, number>>();
  let size = 0;

  function link(at: Located | undefined, scope: Scope): JsonObject {
    if (!at || size > MAX_SUBSCHEMAS) return { $ref: "?" };
    const byScope = indexes.get(at.schema) ?? new Map<string, number>();
    const key = Array.from(scope, ([name, { resource }]) => `${resource.uri}#${name}`).join();
    indexes.set(at.schema, byScope);
    if (!byScope.has(key)) byScope.set(key, targets.push({ at, scope }) - 1);
    return { $ref: `#${byScope.get(key)}` };
  }

  function dynamicTarget(at: Located, ref: string, scope: Scope): Located | undefined {
    const target = references.resolve(at, ref);
    const name = ref.split("#")[1] ?? "";
    return (isObject(target?.schema) && target.schema.$dynamicAnchor === name && scope.get(name)) || target;
  }

  function rewrite(at: Located, outer: Scope): FlatSchema {
    if (!isObject(at.schema)) return at.schema !== false;
    if (++size > MAX_SUBSCHEMAS) return link(undefined, outer);
    const entered = [...at.resource.dynamicAnchors].filter(([name]) => !outer.has(name));
    const scope = entered.length ? new Map([...outer, ...entered]) : outer;
    const { $ref, $dynamicRef } = at.schema;
    const flat = typeof $ref === "string" ? link(references.resolve(at, $ref), scope) : {};
    if (refStandsAlone(at.schema, at.draft)) return flat;
    const child = (inner: unknown) => rewrite(references.child(at, inner), scope);
    for (const [keyword, value] of Object.entries(modernise(at.schema))) {
      const shape = SHAPES.get(keyword);
      if (shape === "bound" ? typeof value === "number" : own(WELL_FORMED, keyword)?.(value)) flat[keyword] = value;
      else if (shape === "one" && (isObject(value) || typeof value === "boolean")) flat[keyword] = child(value);
      else if (shape === "list" && Array.isArray(value) && value.length) flat[keyword] = value.map(child);
      else if (shape === "map" && isObject(value))
        flat[keyword] = Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, child(inner)]));
    }
    if (typeof $dynamicRef === "string")
      flat.allOf = [flat.allOf ?? [], link(dynamicTarget(at, $dynamicRef, scope), scope)].flat();
    return at.schema.nullable === true ? { anyOf: [flat, { type: "null" }] } : flat;
  }

  link(references.root, new Map());
  const flat: FlatSchema[] = [];
  // Rewriting adds targets, and the loop reaches them too.
  for (const { at, scope } of targets) flat.push(rewrite(at, scope));
  return flat;
}

/** Spells the keywords of drafts 4 to 7, and Gemini's types, as 2020-12 does. */
function modernise(schema: JsonObject): JsonObject {
  const modern = { ...schema };
  if (typeof schema.type === "string") modern.type = schema.type.toLowerCase();
  if (Array.isArray(schema.items)) Object.assign(modern, { prefixItems: schema.items, items: schema.additionalItems });
  if (schema.exclusiveMinimum === true) modern.exclusiveMinimum = schema.minimum;
  if (schema.exclusiveMaximum === true) modern.exclusiveMaximum = schema.maximum;
  if (isObject(schema.dependencies)) {
    const entries = Object.entries(schema.dependencies);
    modern.dependentRequired ??= Object.fromEntries(entries.filter(([, value]) => Array.isArray(value)));
    modern.dependentSchemas ??= Object.fromEntries(entries.filter(([, value]) => !Array.isArray(value)));
  }
  return modern;
}
