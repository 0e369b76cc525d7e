// Names, ids and messages come from users and models. A terminal would obey the escape codes in them.
import { escapeInvisible } from "../src/shared/escape-invisible.ts";

const WIDE = /\p{Emoji_Presentation}|\ufe0f|[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/u;

/** One line of text that a terminal only shows. */
export function plain(text: string): string {
  return escapeInvisible(text);
}

/** Parses to the same value, and is as safe to show as `plain` text. */
export function json(value: unknown, indent = 0): string {
  return JSON.stringify(value, null, indent).split("\n").map(plain).join("\n");
}

export type Columns<Row> = Record<string, (row: Row) => string | number | null | undefined>;

/** Aligned columns under their headings. An empty cell shows a dash. */
export function table<Row>(rows: Row[], columns: Columns<Row>): string {
  const cells = rows.map((row) => Object.values(columns).map((cell) => plain(String(cell(row) ?? "")) || "-"));
  const headings = Object.keys(columns);
  const lines = [headings, ...cells];
  const widths = headings.map((_, index) => Math.max(...lines.map((line) => widthOf(line[index] ?? ""))));
  const padded = (cell: string, index: number) => cell + " ".repeat((widths[index] ?? 0) - widthOf(cell));
  return lines.map((line) => line.map(padded).join("  ").trimEnd()).join("\n");
}

/** To the second, in the machine's time zone. */
export function localTime(iso: string | null): string | null {
  // Swedish dates are written the ISO way.
  return iso && new Date(iso).toLocaleString("sv-SE");
}

export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.01 ? 4 : 2)}`;
}

function widthOf(text: string): number {
  let width = 0;
  for (const { segment } of new Intl.Segmenter().segment(text)) width += WIDE.test(segment) ? 2 : 1;
  return width;
}
