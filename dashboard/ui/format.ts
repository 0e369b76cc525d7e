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
  return ms < 120_000 ? `${Number((ms / 1000).toFixed(1))} s` : `${Number((ms / 60_000).toFixed(1))} min`;
}

export const clock = dates({ hour: "numeric", minute: "2-digit" });
export const day = dates({ month: "short", day: "numeric" });
export const moment = dates({ month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
export const exact = dates({ dateStyle: "medium", timeStyle: "medium" });

const RELATIVE = new Intl.RelativeTimeFormat("en", { style: "short" });
const UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

let gatewayAheadMs = 0;

/** Ages are told by the gateway's clock: by a slow browser's, the last request would lie in the future. */
export function noteGatewayTime(time: string): void {
  gatewayAheadMs = Date.parse(time) - Date.now();
}

export function relative(time: string): string {
  const seconds = (Date.parse(time) - Date.now() - gatewayAheadMs) / 1000;
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length);
  if (!unit) return seconds > 5 ? "in under a minute" : "just now";
  return RELATIVE.format(Math.round(seconds / unit[1]), unit[0]);
}

/** The facts that apply, on one line. */
export const facts = (...items: (string | false | null | undefined)[]) => items.filter(Boolean).join(" · ");
