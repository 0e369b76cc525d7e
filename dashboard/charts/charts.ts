import type { Figures, Stats } from "../../src/shared/admin-api.ts";
import { RANGES } from "../panels/range-picker.ts";
import type { Snapshot } from "../snapshot.ts";
import { h } from "../ui/dom.ts";
import { moment } from "../ui/format.ts";
import { empty, isolated } from "../ui/parts.ts";
import { patch } from "../ui/patch.ts";
import { type Column, table } from "../ui/table.ts";
import { plot } from "./plot.ts";
import { CHARTS, type ChartKind, type Series } from "./series.ts";

type Point = Stats["series"][number];

export function createCharts(signal: AbortSignal) {
  const charts = CHARTS.map(createChart);
  const cards = charts.map(({ element }) => element);
  const element = h("section", { class: "cards", "aria-label": "Charts" }, cards);
  let shown: Snapshot | undefined;

  // A canvas follows neither the layout nor the colour scheme by itself.
  const repaint = () => {
    for (const chart of charts) if (shown) chart.draw(shown);
  };
  addEventListener("resize", repaint, { signal });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint, { signal });
  signal.addEventListener("abort", () => {
    for (const chart of charts) chart.erase();
  });

  return {
    element,
    draw(snapshot: Snapshot): void {
      shown = snapshot;
      repaint();
    },
  };
}

function createChart(kind: ChartKind) {
  const period = h("span", { class: "note" });
  const area = h("div", { class: "plot" });
  const legend = h("ul", { class: "legend" });
  const alternative = h("div");
  let drawn: { destroy(): void } | undefined;
  const value = (series: Series, figures: Figures) => {
    const read = series.read(figures);
    return read === null ? "–" : kind.format(read);
  };

  function erase(): void {
    drawn?.destroy();
    drawn = undefined;
  }

  function draw(snapshot: Snapshot): void {
    const { stats } = snapshot;
    const series = kind.series(snapshot).filter(({ read }) => read(stats.totals));
    // The legend gives the period's figures, or those of the step under the pointer.
    const showFigures = (index: number | null) => {
      const point = index === null ? undefined : stats.series[index];
      const entry = (one: Series) => [isolated(one.label), " ", h("strong", {}, value(one, point ?? stats.totals))];
      const swatch = ({ color }: Series) => h("i", { class: "swatch", style: `background:var(${color})` });
      patch(period, point ? moment(point.time) : `Last ${RANGES[stats.range]}`);
      patch(
        legend,
        series.map((one) => h("li", {}, swatch(one), entry(one))),
      );
    };
    erase();
    showFigures(null);
    patch(area, series.length === 0 && empty(kind.ifEmpty));
    patch(alternative, series.length > 0 && asTable(series, stats));
    if (series.length === 0) return;
    const chart = plot(area, kind, series, stats, showFigures);
    chart.root.role = "img";
    chart.root.ariaLabel = `${kind.title} over time. The totals and a table follow.`;
    drawn = chart;
  }

  function asTable(series: Series[], stats: Stats): HTMLElement {
    const columns = series.map((one): Column<Point> => [one.label, (point) => value(one, point), "number"]);
    const points = stats.series.filter((point) => series.some(({ read }) => read(point))).reverse();
    const figures = table([["From", ({ time }) => moment(time)], ...columns], points, ({ time }) => time);
    const scroller = h("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": kind.title }, figures);
    return h("details", {}, h("summary", {}, "Show as a table"), scroller);
  }

  const caption = h("header", {}, h("h2", {}, kind.title), period);
  const element = h("figure", { class: "card chart", "aria-label": kind.title }, caption, area, legend, alternative);
  return { element, draw, erase };
}
