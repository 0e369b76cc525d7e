import type { MemorySignal, Settlement } from "../pool/types.ts";
import { PRESSURE_HEADER, SWAP_HEADER } from "../shared/agent-protocol.ts";
import { parseAmount } from "../shared/amount.ts";
import { HOUR, MINUTE, SECOND } from "../shared/time.ts";

const UNIT_MS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR };

/** Retry-After is seconds or a date. */
export function retryAfterMs(headers: Headers, now: number): number | undefined {
  const precise = parseAmount(headers.get("retry-after-ms"));
  const value = headers.get("retry-after");
  if (precise !== undefined || !value) return precise;
  const seconds = parseAmount(value);
  if (seconds !== undefined) return seconds * SECOND;
  const date = /[a-z]/i.test(value) ? Date.parse(value) : Number.NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - now);
}

/** OpenAI and Groq end the names in `-requests`; OpenRouter does not. */
export function quotaIn(headers: Headers, now: number): Settlement["quota"] {
  const header = (name: string) => headers.get(`x-ratelimit-${name}-requests`) ?? headers.get(`x-ratelimit-${name}`);
  const remaining = parseAmount(header("remaining"));
  return remaining === undefined ? undefined : { remaining, resetMs: untilReset(header("reset") ?? "", now) };
}

export function memoryIn(headers: Headers): MemorySignal {
  const level = headers.get(PRESSURE_HEADER);
  return {
    level: level === "warning" || level === "critical" ? level : "normal",
    swapGrowing: headers.get(SWAP_HEADER) === "growing",
  };
}

/** A reset is a duration such as `2m59.5s`, a number of seconds, or a time in epoch seconds or milliseconds. */
function untilReset(value: string, now: number): number | undefined {
  const number = parseAmount(value);
  if (number !== undefined)
    return number < 1e9 ? number * SECOND : Math.max(0, number * (number < 1e12 ? SECOND : 1) - now);
  const parts = [...value.slice(0, 40).matchAll(/(\d+(?:\.\d+)?)(ms|s|m|h)/g)];
  if (parts.length === 0) return undefined;
  return parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0);
}
