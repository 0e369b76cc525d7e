// The checks across keys run even when the file has the wrong shape, so that all mistakes are told at once. They reach
// values through these functions, which pass over whatever is not of the expected type.
import { isObject, type JsonObject } from "../../shared/json.ts";
import type { Path } from "./problem.ts";

export interface ValueAtPath<T> {
  path: Path;
  value: T;
}

/** The text values at a pattern such as `tiers.*.provider`. A list on the way stands for each of its items. */
export function texts(root: unknown, pattern: string): ValueAtPath<string>[] {
  return select(root, pattern.split("."), []).filter(
    (found): found is ValueAtPath<string> => typeof found.value === "string",
  );
}

export function maps(root: unknown, pattern: string): ValueAtPath<JsonObject>[] {
  return select(root, pattern.split("."), []).filter((found): found is ValueAtPath<JsonObject> =>
    isObject(found.value),
  );
}

export function namesUnder(root: unknown, pattern: string): string[] {
  return maps(root, pattern).flatMap(({ value }) => Object.keys(value));
}

function select(value: unknown, steps: string[], path: Path): ValueAtPath<unknown>[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => select(item, steps, [...path, index]));
  const [step, ...rest] = steps;
  if (step === undefined) return [{ path, value }];
  if (!isObject(value)) return [];
  const keys = Object.keys(value).filter((key) => step === "*" || key === step);
  return keys.flatMap((key) => select(value[key], rest, [...path, key]));
}
