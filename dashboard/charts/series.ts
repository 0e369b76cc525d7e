import { count } from "../../src/explain/numbers.ts";
import type { Figures } from "../../src/shared/admin-api.ts";
import { own } from "../../src/shared/json.ts";
import type { Snapshot } from "../snapshot.ts";
import { duration } from "../ui/format.ts";
import { words } from "../ui/words.ts";

export interface Series {
  label: string;
  /** The name of a CSS variable. */
  color: string;
  /** Reads one step, or the totals of the period. */
  read(figures: Figures): number | null;
}

export interface ChartKind {
  title: string;
  shape: "bars" | "lines";
  format(value: number): string;
  ifEmpty: string;
  series(snapshot: Snapshot): Series[];
}

const COLORS = { local: 4, cloud: 2, cause: 6 };
const color = (family: keyof typeof COLORS, index: number) => `--${family}-${index % COLORS[family]}`;

/** Local tiers get cool colours and cloud tiers warm ones, by their place in the configuration. */
function byTier({ status, stats }: Snapshot): Series[] {
  const cloud = new Set(status.tiers.filter(({ targets }) => targets.some((t) => t.cloud)).map(({ name }) => name));
  const names = new Set([...status.tiers.map(({ name }) => name), ...Object.keys(stats.totals.by_tier)]);
  const used = { local: 0, cloud: 0 };
  const tiers = [...names].map((name): Series => {
    const family = cloud.has(name) ? "cloud" : "local";
    return { label: name, color: color(family, used[family]++), read: ({ by_tier }) => own(by_tier, name) ?? 0 };
  });
  return [...tiers, { label: "Failed", color: "--failed", read: ({ failed }) => failed }];
}

const COMMON_CAUSES = ["repair", "tool_validation_failure", "loop_detected", "server_error"];

/** The common causes come first, so that each keeps its colour from one period to the next. */
function byCause({ stats }: Snapshot): Series[] {
  const causes = new Set([...COMMON_CAUSES, ...Object.keys(stats.totals.local_rescues_by_cause).sort()]);
  return [...causes].map((cause, index) => ({
    label: words(cause),
    color: color("cause", index),
    read: ({ local_rescues_by_cause }) => own(local_rescues_by_cause, cause) ?? 0,
  }));
}

const latency = (): Series[] => [
  { label: "Median", color: "--local-0", read: ({ latency_ms }) => latency_ms?.p50 ?? null },
  { label: "95th percentile", color: "--local-2", read: ({ latency_ms }) => latency_ms?.p95 ?? null },
];

export const CHARTS: ChartKind[] = [
  { title: "Requests by tier", shape: "bars", format: count, ifEmpty: "No requests in this period.", series: byTier },
  { title: "Rescues by cause", shape: "bars", format: count, ifEmpty: "No turn was rescued.", series: byCause },
  { title: "Latency of a turn", shape: "lines", format: duration, ifEmpty: "No turns to time yet.", series: latency },
];
