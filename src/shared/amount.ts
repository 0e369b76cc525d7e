/** A count or a price from outside, if it is a sane number. One NaN in a total would switch a budget off for good. */
export function amount(value: unknown): number | undefined {
  return typeof value === "number" && value >= 0 && value < Number.MAX_SAFE_INTEGER ? value : undefined;
}

/** The same, for a number that may be written as text, as in a header. */
export function parseAmount(value: unknown): number | undefined {
  return amount(typeof value === "string" && value.trim() ? Number(value) : value);
}
