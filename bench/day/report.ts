// The day's two tables: every run, and the bounds.
import { sum } from "../support/sum.ts";
import type { Figures } from "./measure.ts";
import type { RunPlan } from "./run.ts";

export interface Result {
  plan: RunPlan;
  ours: Figures;
  peer?: Figures;
}

const percent = (share: number) => `${(share * 100).toFixed(1)}%`;
const localShare = (runs: Figures[]) => sum(runs, (it) => it.local) / sum(runs, (it) => it.awake);
const wastedShare = (runs: Figures[]) => sum(runs, (it) => it.thrownAway) / sum(runs, (it) => it.macSeconds);

function row(runs: Figures[]) {
  const total = (field: Exclude<keyof Figures, "notes">, digits = 0) =>
    Number(sum(runs, (it) => it[field]).toFixed(digits));
  return {
    Turns: total("awake"),
    Local: percent(localShare(runs)),
    Failed: total("failed"),
    Cut: total("cut"),
    Broken: total("broken"),
    Compacted: total("compactions"),
    "Mac s": total("macSeconds"),
    "Thrown away": `${total("thrownAway")} s, ${percent(wastedShare(runs))}`,
    "Lost to sleep": total("lostToSleep"),
    Loads: total("loads"),
    "Cloud $": total("usd", 2),
    Minutes: total("minutes"),
  };
}

/** False if a must is missed. Each is held in the worst run, apart from the dollars. */
export function report(results: Result[]): boolean {
  const ours = results.map((result) => result.ours);
  const peers = results.flatMap(({ peer }) => peer ?? []);
  for (const side of peers.length > 0 ? (["ours", "peer"] as const) : (["ours"] as const)) {
    const runs = side === "ours" ? ours : peers;
    const rows = results.map(({ plan }, index) => [`${plan.kind} × ${plan.agents}`, row(runs.slice(index, index + 1))]);
    console.log(side === "ours" ? "Hearthgate" : "Portkey, with a plain fallback chain");
    console.table(Object.fromEntries([...rows, ["all", row(runs)]]));
  }

  const each = (figure: (runs: Figures[]) => number) => ours.map((run) => figure([run]));
  const bounds: Record<string, ReturnType<typeof bound>> = {
    "Local share, worst run": bound(Math.min(...each(localShare)), 0.95, 0.99, percent),
    "Histories cut": bound(
      sum(ours, (it) => it.cut),
      0,
      0,
      String,
    ),
    "Broken turns delivered": bound(
      sum(ours, (it) => it.broken),
      0,
      0,
      String,
    ),
    "Mac's time thrown away, worst run": bound(Math.max(...each(wastedShare)), 0.03, 0.01, percent),
  };
  if (peers.length > 0) {
    const ratio = sum(ours, (it) => it.usd) / sum(peers, (it) => it.usd) || 0;
    bounds["Cloud dollars over the peer's"] = bound(ratio, 0.25, 0.05, (value) => value.toFixed(2));
  }
  console.table(bounds);
  return Object.values(bounds).every(({ Verdict }) => Verdict !== "MISSED");
}

function bound(figure: number, must: number, aim: number, show: (value: number) => string) {
  const meets = (limit: number) => (aim > must ? figure >= limit : figure <= limit);
  const Verdict = meets(aim) ? "aim met" : meets(must) ? "must met" : "MISSED";
  return { Figure: show(figure), Must: show(must), Aim: show(aim), Verdict };
}
