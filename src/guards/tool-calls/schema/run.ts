import type { Context, JsonError, SchemaNode } from "json-schema-library";

/** The state of one validation. Validation is synchronous, so a compiled schema has one at a time. */
export interface ValidationRun {
  steps: number;
  patternSteps: number;
  /** Counts the times that something could not be checked and was let through. */
  doubts: number;
  warnings: Set<string>;
  /** By `$ref` and value. An entry without `errors` is still being worked out. */
  followed: Map<string, Map<unknown, { pointer: string; errors?: JsonError[]; doubtful?: boolean }>>;
  /** The compiled target of a `$ref`. */
  target(ref: string): SchemaNode | undefined;
}

export const runs = new WeakMap<Context, ValidationRun>();

export function runOf(node: SchemaNode): ValidationRun {
  return runs.get(node.context) as ValidationRun;
}

export function doubt(run: ValidationRun, warning: string): undefined {
  run.doubts++;
  run.warnings.add(warning);
}

export function spend(run: ValidationRun, steps = 1): void {
  run.steps -= steps;
  if (run.steps < 0) throw new Error("The schema takes too many steps.");
}
