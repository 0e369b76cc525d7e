import { isObject } from "../../shared/json.ts";

const { rawJSON, isRawJSON } = JSON as unknown as {
  rawJSON(text: string): unknown;
  isRawJSON(value: unknown): boolean;
};

/** A number that `JSON.stringify` writes back with every digit that it was given. */
export function exactNumber(digits: string): unknown {
  return String(Number(digits)) === digits ? Number(digits) : rawJSON(digits);
}

/** An object with fields, as opposed to an exact number. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && !isRawJSON(value);
}

export function isDeeperThan(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(inner, depth - 1));
}
