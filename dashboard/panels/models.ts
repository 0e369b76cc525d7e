import { describeLoads, describePrice, describeSpeed, type ModelRow, modelRows } from "../../src/explain/health.ts";
import { count, percent } from "../../src/explain/numbers.ts";
import type { ModelFigures } from "../../src/shared/admin-api.ts";
import type { Snapshot } from "../snapshot.ts";
import { h } from "../ui/dom.ts";
import { bar, empty, isolated, note, section } from "../ui/parts.ts";
import { type Column, table } from "../ui/table.ts";
import { words } from "../ui/words.ts";
import { RANGES } from "./range-picker.ts";

const VERDICTS = [
  ["valid", "--local-0"],
  ["repaired", "--local-1"],
  ["rejected", "--failed"],
] as const;

type Verdict = (typeof VERDICTS)[number][0];

const total = (row: ModelFigures) => row.valid + row.repaired + row.rejected;
const share = (row: ModelFigures, verdict: Verdict) => row[verdict] / (total(row) || 1);

const verdictColumn = ([verdict, color]: (typeof VERDICTS)[number]): Column<ModelFigures> => [
  words(verdict),
  (row) => [h("i", { class: "swatch", style: `background:var(${color})` }), percent(share(row, verdict))],
  "number",
];

const COLUMNS: Column<ModelFigures>[] = [
  ["Model", (row) => isolated(row.model)],
  [
    "Outcome",
    (row) => bar(...VERDICTS.map(([verdict, color]): [number, string] => [share(row, verdict), color])),
    "wide",
  ],
  ...VERDICTS.map(verdictColumn),
  ["Replies", (row) => count(total(row)), "number"],
];

const FACTS: Column<ModelRow>[] = [
  ["Model", (row) => isolated(row.model)],
  ["Provider", (row) => isolated(row.provider)],
  ["Context", (row) => (row.context_tokens ? count(row.context_tokens) : "–"), "number"],
  ["Speed", (row) => describeSpeed(row) ?? "–"],
  ["Loads", (row) => describeLoads(row) ?? "–"],
  ["Price of a million tokens", (row) => describePrice(row.price) ?? "–"],
];

export function models({ status, stats }: Snapshot): HTMLElement {
  const content = stats.models.length
    ? table(COLUMNS, stats.models, (row) => row.model)
    : empty("No tool calls in this period. Once an agent uses tools, this shows which models get them right.");
  const scope = note(`Replies with tool calls in the last ${RANGES[stats.range]}`);
  const facts = table(FACTS, modelRows(status), (row) => `${row.provider}/${row.model}`);
  const card = (rows: HTMLElement) => h("div", { class: "card rows" }, rows);
  return section(
    "models",
    "Models",
    note("Loads are counted since the Mac's agent started"),
    card(facts),
    scope,
    card(content),
  );
}
