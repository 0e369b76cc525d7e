// Reading a server's JSON, in which anything may be missing.
import { field, isObject, type JsonObject } from "../src/shared/json.ts";

export const rows = (value: unknown, name: string): JsonObject[] => {
  const list = field(value, name);
  return Array.isArray(list) ? list.filter(isObject) : [];
};

/** A whole number above zero. */
export const count = (value: unknown) => (Number.isSafeInteger(value) && Number(value) > 0 ? Number(value) : undefined);
