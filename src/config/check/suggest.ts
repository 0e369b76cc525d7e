import { shown } from "./problem.ts";

const plain = (word: string) => word.toLowerCase().replace(/[^a-z\d]/g, "");

/** The choice that `word` is most likely a slip for: a typo, another letter case or separator, or half the name. */
export function closest(word: string, choices: string[]): string | undefined {
  const typed = plain(word).slice(0, 100);
  const ranked = choices
    .map((choice) => ({ choice, edits: distance(typed, plain(choice)) }))
    .sort((a, b) => a.edits - b.edits);
  const typo = ranked.find(({ edits }) => edits <= Math.max(1, Math.floor(typed.length / 3)));
  return (typo ?? ranked.find(({ choice }) => typed.length >= 3 && plain(choice).includes(typed)))?.choice;
}

/** A "did you mean", or else the list of choices. */
export function suggestion(word: string, choices: string[]): string {
  const meant = closest(word, choices);
  if (meant) return `Did you mean "${shown(meant)}"?`;
  return choices.length > 0 ? `Use one of: ${choices.map(shown).join(", ")}.` : "None is defined yet.";
}

/** Edit distance, where two swapped neighbours count as one edit. */
function distance(a: string, b: string): number {
  const rows: number[][] = [];
  const cell = (i: number, j: number) => rows[i]?.[j] ?? Number.POSITIVE_INFINITY;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = cell(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cell(i - 2, j - 2) + 1 : replaced;
      row.push(Math.min(cell(i - 1, j) + 1, cell(i, j - 1) + 1, replaced, swapped));
    }
  }
  return cell(a.length, b.length);
}
