import { type ExplainedCause, explainCauses } from "../../src/explain/causes.ts";
import { count } from "../../src/explain/numbers.ts";
import type { Stats } from "../../src/shared/admin-api.ts";
import { h } from "../ui/dom.ts";
import { usd } from "../ui/format.ts";
import { empty, note, section, withCode } from "../ui/parts.ts";
import { type Column, table } from "../ui/table.ts";
import { RANGES } from "./range-picker.ts";

const COLUMNS: Column<ExplainedCause>[] = [
  ["Cause", (row) => row.title],
  ["Turns", (row) => count(row.turns), "number"],
  ["Cost", (row) => usd(row.usd), "number"],
  ["What to do", (row) => withCode(row.fix), "prose"],
];

export function cloudCauses({ totals, range }: Stats): HTMLElement {
  const causes = explainCauses(totals);
  const content = causes.length
    ? table(COLUMNS, causes, (row) => row.cause)
    : empty("No turn went to the cloud in this period.");
  const scope = note(`The last ${RANGES[range]}. Costs include cloud calls that failed.`);
  return section("cloud", "Why turns went to the cloud", scope, h("div", { class: "card rows" }, content));
}
