import uPlot from "uplot";
import { compact } from "../../src/explain/numbers.ts";
import type { Stats } from "../../src/shared/admin-api.ts";
import { DAY, SECOND } from "../../src/shared/time.ts";
import { clock, day } from "../ui/format.ts";
import type { ChartKind, Series } from "./series.ts";

const WHOLE_STEPS = Array.from({ length: 9 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();

/** Draws the series so that they fill `area`. `onPoint` gets the step under the pointer. */
export function plot(
  area: HTMLElement,
  kind: ChartKind,
  series: Series[],
  stats: Stats,
  onPoint: (index: number | null) => void,
): uPlot {
  const style = getComputedStyle(area);
  const paint = (color: string) => style.getPropertyValue(color);
  const step = stats.step_seconds;
  const middles = stats.series.map(({ time }) => Date.parse(time) / SECOND + step / 2);
  const bars = kind.shape === "bars";

  // uPlot does not stack: each bar is drawn from zero to its running total, the tallest first.
  const layers = series
    .map((one, index) => ({
      color: paint(one.color),
      values: stats.series.map((point) =>
        bars ? series.slice(0, index + 1).reduce((sum, { read }) => sum + (read(point) ?? 0), 0) : one.read(point),
      ),
    }))
    .reverse();
  const look = (color: string): uPlot.Series =>
    bars
      ? { fill: color, width: 0, paths: uPlot.paths.bars?.({ size: [0.75, 24] }), points: { show: false } }
      : { stroke: color, width: 1.5, points: { show: true, size: 4, width: 0, fill: color } };
  const axis = { stroke: paint("--muted"), font: `11px ${style.fontFamily}`, ticks: { show: false } };

  const options: uPlot.Options = {
    width: area.clientWidth,
    height: area.clientHeight,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? null)] },
    scales: {
      x: { range: (_, first, last) => [first - step / 2, last + step / 2] },
      y: { range: (_, _least, most) => [0, Math.max(most, 1) * 1.08] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 72,
        grid: { show: false },
        values: (_, ticks, _axis, _space, gap) =>
          ticks.map((tick) => (gap * SECOND < DAY ? clock : day)(tick * SECOND)),
      },
      {
        ...axis,
        size: bars ? 36 : 52,
        incrs: WHOLE_STEPS,
        grid: { stroke: paint("--line"), width: 1 },
        values: (_, ticks) => ticks.map((tick) => (bars || tick === 0 ? compact(tick) : kind.format(tick))),
      },
    ],
    series: [{}, ...layers.map(({ color }) => look(color))],
  };
  return new uPlot(options, [middles, ...layers.map(({ values }) => values)], area);
}
