import { compileSchema, type JsonError, type JsonSchema, type SchemaNode } from "json-schema-library";
import { boundedCache } from "../../../shared/bounded-cache.ts";
import { flatten } from "./flatten.ts";
import { DRAFT } from "./keywords.ts";
import { runs, type ValidationRun } from "./run.ts";

const BASE_STEPS = 100_000;
const STEPS_PER_CHARACTER = 4;
const PATTERN_STEPS = 4_000_000;

/** How a JSON text misses a schema. Whatever cannot be checked is let through. */
export type Validator = (json: string, parsed?: unknown) => JsonError[];

// Keyed by text, because every request brings its own copy of the same schemas.
const compiled = boundedCache({ entries: 256, characters: 400_000 }, (text) => {
  const flat = flatten(JSON.parse(text));
  const root = compileSchema({}, { drafts: [DRAFT] });
  const nodes: SchemaNode[] = [];
  const target = (ref: string) => {
    const index = Number(ref.slice(1));
    if (ref === "?") return undefined;
    nodes[index] ??= root.compileSchema(flat[index] as JsonSchema, "", "");
    return nodes[index];
  };
  return { context: root.context, target };
});

/** Compiles nothing until it is first used, and never throws. */
export function createValidator(schema: unknown, warn: (warning: string) => void): Validator {
  let ready: ReturnType<typeof compiled> | undefined;
  return (json, parsed = JSON.parse(json)) => {
    const warnings = new Set<string>();
    try {
      ready ??= compiled(JSON.stringify(schema));
      const { context, target } = ready;
      const steps = BASE_STEPS + STEPS_PER_CHARACTER * json.length;
      const run: ValidationRun = {
        steps,
        patternSteps: PATTERN_STEPS,
        doubts: 0,
        warnings,
        followed: new Map(),
        target,
      };
      runs.set(context, run);
      return target("#0")?.validate(parsed).errors ?? [];
    } catch {
      warnings.add("it is malformed, too deep or too costly to evaluate");
      return [];
    } finally {
      if (ready) runs.delete(ready.context);
      for (const warning of warnings) warn(warning);
    }
  };
}
