export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Looks up a name that came from outside, so that "constructor" finds nothing. */
export function own<T>(record: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

/** A field of a value that may not be an object. */
export const field = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);

export const flag = (value: unknown) => (typeof value === "boolean" ? value : undefined);

/** Undefined fields would hide known values when objects are merged. */
export function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

/** The parsed value, or undefined where the text is not JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };

/**
 * Parses JSON so that `JSON.stringify` gives back every digit of a big integer. Such an integer becomes an opaque
 * `JSON.rawJSON` object. Several times slower than `JSON.parse`.
 */
export function parseLossless(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    isBigInteger(value) && context?.source ? rawJSON(context.source) : value,
  );
}

function isBigInteger(value: unknown): boolean {
  return typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
}

/** The same text for equal values, whatever the order of their keys. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, sortKeys);
}

function sortKeys(_key: string, value: unknown): unknown {
  if (!isObject(value)) return value;
  const entries = Object.entries(value);
  return entries.length < 2 ? value : Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}
