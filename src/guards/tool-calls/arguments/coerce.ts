// Only a value that the schema refuses is touched, so "007" stays a string wherever a string will do.
import type { JsonError } from "json-schema-library";
import { isRecord } from "../json-values.ts";
import type { Validator } from "../schema/validator.ts";
import { type Reading, spelledValue } from "./loose-json.ts";

/** Each round can uncover the next: a list sent as a string, whose items hold numbers sent as strings. */
const MAX_ROUNDS = 8;
const REFUSALS = new Set(["type-error", "enum-error", "const-error"]);

/** Gives strings the type that the schema wants and drops refused nulls. `errors` are those that remain. */
export function coerce(start: unknown, validate: Validator): Reading & { errors: JsonError[] } {
  const repairs = new Set<string>();
  let value = start;
  let errors = validate(JSON.stringify(value));
  for (let round = 0; errors.length && round < MAX_ROUNDS; round++) {
    const mended = mend(value, errors);
    if (!mended.repairs.length) break;
    for (const kind of mended.repairs) repairs.add(kind);
    value = mended.value;
    errors = validate(JSON.stringify(value));
  }
  return { value, errors, repairs: [...repairs] };
}

function mend(root: unknown, errors: JsonError[]): Reading {
  const refusals = errors.filter(({ code }) => REFUSALS.has(String(code)));
  const refused = new Map(refusals.map((error) => [error.data.pointer, error]));
  const repairs = new Set<string>();

  function visit(value: unknown, pointer: string): unknown {
    if (Array.isArray(value)) return value.map((item, index) => visit(item, `${pointer}/${index}`));
    if (isRecord(value)) {
      const entries = Object.entries(value);
      const kept = entries.filter(([key, inner]) => inner !== null || !refused.has(`${pointer}/${key}`));
      if (kept.length < entries.length) repairs.add("null_optional");
      return Object.fromEntries(kept.map(([key, inner]) => [key, visit(inner, `${pointer}/${key}`)]));
    }
    const error = refused.get(pointer);
    if (typeof value !== "string" || error?.data.value !== value) return value;
    const spelled = spelledValue(value);
    // "None" where a string may stand is a wrong choice, not a null.
    const mayBeString = error.code !== "type-error";
    if (spelled === undefined || (mayBeString && (spelled === null || typeof spelled === "string"))) return value;
    repairs.add(Array.isArray(spelled) || isRecord(spelled) ? "nested_string" : "scalar_string");
    return spelled;
  }

  return { value: visit(root, "#"), repairs: [...repairs] };
}
