export const numbers = (options: Intl.NumberFormatOptions) => {
  // Made on first use: the Worker imports this file too, and a format is slow to make.
  let format: Intl.NumberFormat | undefined;
  return (value: number): string => {
    format ??= new Intl.NumberFormat("en-US", options);
    return format.format(value);
  };
};

export const count = numbers({ maximumFractionDigits: 0 });
export const compact = numbers({ notation: "compact", maximumFractionDigits: 1 });
/** Rounded down, so that "100%" means all. */
export const percent = numbers({ style: "percent", maximumFractionDigits: 1, roundingMode: "floor" });

export const plural = (value: number, noun: string) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** The facts that apply, on one line. */
export const facts = (...items: (string | false | null | undefined)[]) => items.filter(Boolean).join(" · ");
