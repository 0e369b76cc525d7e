import { DAY, HOUR, MINUTE, SECOND } from "../../src/shared/time.ts";

const numbers = (options: Intl.NumberFormatOptions) => new Intl.NumberFormat("en-US", options).format;
const dates = (options: Intl.DateTimeFormatOptions) => {
  const format = new Intl.DateTimeFormat(undefined, options);
  return (time: string | number) => format.format(new Date(time));
};

export const count: (value: number) => string = numbers({ maximumFractionDigits: 0 });
export const compact: (value: number) => string = numbers({ notation: "compact", maximumFractionDigits: 1 });
/** Rounded down, so that "100%" means all. */
export const percent: (share: number) => string = numbers({
  style: "percent",
  maximumFractionDigits: 1,
  roundingMode: "floor",
});

const dollars = numbers({ style: "currency", currency: "USD" });
export const usd = (value: number) => (value > 0 && value < 0.005 ? "<$0.01" : dollars(value));

export const plural = (value: number, noun: string) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 2 * MINUTE ? `${Number((ms / 1000).toFixed(1))} s` : `${Number((ms / MINUTE).toFixed(1))} min`;
}

export const clock = dates({ hour: "numeric", minute: "2-digit" });
export const day = dates({ month: "short", day: "numeric" });
export const moment = dates({ month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
export const exact = dates({ dateStyle: "medium", timeStyle: "medium" });

const RELATIVE = new Intl.RelativeTimeFormat("en", { style: "short" });
const UNITS = [
  ["day", DAY],
  ["hour", HOUR],
  ["minute", MINUTE],
] as const;

let gatewayAheadMs = 0;

/** Ages use the gateway's clock, because the browser's may be wrong. */
export function noteGatewayTime(time: string): void {
  gatewayAheadMs = Date.parse(time) - Date.now();
}

export function relative(time: string): string {
  const ms = Date.parse(time) - Date.now() - gatewayAheadMs;
  const unit = UNITS.find(([, length]) => Math.abs(ms) >= length);
  if (!unit) return ms > 5 * SECOND ? "in under a minute" : "just now";
  return RELATIVE.format(Math.round(ms / unit[1]), unit[0]);
}

/** The facts that apply, on one line. */
export const facts = (...items: (string | false | null | undefined)[]) => items.filter(Boolean).join(" · ");
