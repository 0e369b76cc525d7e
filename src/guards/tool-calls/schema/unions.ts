import type { JsonError, JsonSchemaValidatorParams } from "json-schema-library";

/**
 * Checks `anyOf` or `oneOf`. Where no branch fits, gives the errors of the branch that was evidently meant, since "fits
 * none of the branches" tells a model nothing and leaves nothing to repair.
 */
export function validateUnion(keyword: "anyOf" | "oneOf", params: JsonSchemaValidatorParams): JsonError[] {
  const { node, data, pointer } = params;
  const about = { pointer, schema: node.schema, value: data };
  const failures: JsonError[][] = [];
  for (const branch of node[keyword]) {
    const { errors } = branch.validate(data, pointer);
    if (errors.length) failures.push(errors);
    else if (keyword === "anyOf") return [];
  }
  const fitting = node[keyword].length - failures.length;
  if (fitting > 0) return fitting === 1 ? [] : [node.createError("multiple-one-of-error", about)];

  const wrongType = (error: JsonError) => error.code === "type-error" && error.data.pointer === pointer;
  const ofRightType = failures.filter((errors) => !errors.some(wrongType));
  if (ofRightType.length) return ofRightType.reduce((best, next) => (distance(next) < distance(best) ? next : best));
  const expected = new Set(failures.flat().flatMap((error) => (wrongType(error) ? error.data.expected : [])));
  return [node.createError("type-error", { ...about, expected: [...expected] })];
}

/** A wrong constant is usually another branch's discriminator, and a wrong type is often a slip that can be repaired. */
const WEIGHTS: Record<string, number> = { "const-error": 1e6, "enum-error": 1e4, "type-error": 1 };

function distance(errors: JsonError[]): number {
  return errors.reduce((sum, { code }) => sum + (WEIGHTS[String(code)] ?? 100), 0);
}
