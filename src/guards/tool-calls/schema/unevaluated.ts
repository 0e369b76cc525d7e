// The library's own versions merge and recompile schemas as they go, which no step count can bound.
import type { JsonError, JsonSchemaValidatorParams, SchemaNode } from "json-schema-library";
import { isObject } from "../../../shared/json.ts";
import { doubt, runOf, spend } from "./run.ts";

type Unevaluated = "unevaluatedItems" | "unevaluatedProperties";

export function validateUnevaluated(keyword: Unevaluated, params: JsonSchemaValidatorParams): JsonError[] {
  const { node, data, pointer } = params;
  const ofItems = keyword === "unevaluatedItems";
  if (node.schema[keyword] === true || !(ofItems ? Array.isArray(data) : isObject(data))) return [];
  const applied = [...appliedTo(node, data, pointer)];
  if (applied.some((other) => other !== node && other.schema[keyword] !== undefined)) return [];
  return Object.entries(data as object).flatMap(([key, value]) => {
    const at = `${pointer}/${key}`;
    spend(runOf(node), applied.length);
    if (applied.some((other) => (ofItems ? takesItem(other, Number(key), value, at) : takesField(other, key))))
      return [];
    const rest: SchemaNode | undefined = node[keyword];
    return (
      rest?.validate(value, at).errors ?? node.createError("invalid-data-error", { pointer: at, schema: {}, value })
    );
  });
}

/** The node, and every schema under it that applies to the same value and accepts it. */
function appliedTo(node: SchemaNode, data: unknown, pointer: string): Set<SchemaNode> {
  const run = runOf(node);
  const fits = (other: SchemaNode) => other.validate(data, pointer).valid;
  const applied = new Set([node]);
  for (const current of applied) {
    const { schema, allOf = [], anyOf = [], oneOf = [], dependentSchemas = {} } = current;
    const target = schema.$ref && (run.target(schema.$ref) ?? doubt(run, "a $ref is remote or leads nowhere"));
    const conditional = current.if ? (fits(current.if) ? [current.if, current.then] : [current.else]) : [];
    const dependent = Object.entries(dependentSchemas).map(
      ([key, other]) => Object.hasOwn(data as object, key) && other,
    );
    for (const next of [target, ...allOf, ...[...anyOf, ...oneOf].filter(fits), ...conditional, ...dependent])
      if (typeof next === "object") applied.add(next);
  }
  return applied;
}

function takesItem({ schema, contains }: SchemaNode, index: number, value: unknown, pointer: string): boolean {
  if (schema.items !== undefined || index < schema.prefixItems?.length || schema.contains === true) return true;
  return contains?.validate(value, pointer).valid ?? false;
}

function takesField({ schema, properties, patternProperties }: SchemaNode, key: string): boolean {
  if (schema.additionalProperties !== undefined || properties?.[key]) return true;
  return patternProperties?.some(({ pattern }) => pattern.test(key)) ?? false;
}
