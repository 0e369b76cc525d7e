import { numbers } from "../../src/explain/numbers.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../../src/shared/time.ts";

const dates = (options: Intl.DateTimeFormatOptions) => {
  const format = new Intl.DateTimeFormat(undefined, options);
  return (time: string | number) => format.format(new Date(time));
};

const dollars = numbers({ style: "currency", currency: "USD" });
export const usd = (value: number) => (value > 0 && value < 0.005 ? "<$0.01" : dollars(value));

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 2 * MINUTE ? `${Number((ms / SECOND).toFixed(1))} s` : `${Number((ms / MINUTE).toFixed(1))} min`;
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
