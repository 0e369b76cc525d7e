import { type Child, h } from "./dom.ts";

export type Column<Row> = [title: string, cell: (row: Row) => Child, kind?: "number" | "wide" | "prose" | "action"];

/** The first column names the row. On a narrow screen the styles stack each row, using `data-label`. */
export function table<Row>(columns: Column<Row>[], rows: Row[], keyOf: (row: Row) => string): HTMLElement {
  const titles = columns.map(([title, , kind]) => h("th", { scope: "col", class: kind }, h("span", {}, title)));
  const cells = (row: Row) =>
    columns.map(([title, cell, kind], index) =>
      index === 0 ? h("th", { scope: "row" }, cell(row)) : h("td", { class: kind, "data-label": title }, cell(row)),
    );
  const body = rows.map((row) => h("tr", { "data-key": keyOf(row) }, cells(row)));
  return h("table", {}, h("thead", {}, h("tr", {}, titles)), h("tbody", {}, body));
}
