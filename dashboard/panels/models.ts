import type { ModelFigures, Stats } from "../../src/shared/admin-api.ts";
import { h } from "../ui/dom.ts";
import { count, percent } from "../ui/format.ts";
import { bar, empty, foreign, note, section } from "../ui/parts.ts";
import { type Column, table } from "../ui/table.ts";
import { words } from "../ui/words.ts";
import { RANGES } from "./range-picker.ts";

const FATES = [
  ["valid", "--local-0"],
  ["repaired", "--local-1"],
  ["rejected", "--failed"],
] as const;

type Fate = (typeof FATES)[number][0];

const total = (row: ModelFigures) => row.valid + row.repaired + row.rejected;
const share = (row: ModelFigures, fate: Fate) => row[fate] / (total(row) || 1);

const fateColumn = ([fate, color]: (typeof FATES)[number]): Column<ModelFigures> => [
  words(fate),
  (row) => [h("i", { class: "swatch", style: `background:var(${color})` }), percent(share(row, fate))],
  "number",
];

const COLUMNS: Column<ModelFigures>[] = [
  ["Model", (row) => foreign(row.model)],
  ["Outcome", (row) => bar(...FATES.map(([fate, color]): [number, string] => [share(row, fate), color])), "wide"],
  ...FATES.map(fateColumn),
  ["Replies", (row) => count(total(row)), "number"],
];

export function models(stats: Stats): HTMLElement {
  const content = stats.models.length
    ? table(COLUMNS, stats.models, (row) => row.model)
    : empty("No tool calls in this period. Once an agent uses tools, this shows which models get them right.");
  const scope = note(`Replies with tool calls in the last ${RANGES[stats.range]}`);
  return section("models", "Models", scope, h("div", { class: "card rows" }, content));
}
