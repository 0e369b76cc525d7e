import { count, facts, percent, plural } from "../../src/explain/numbers.ts";
import type { Figures, Stats } from "../../src/shared/admin-api.ts";
import type { Snapshot } from "../snapshot.ts";
import { type Child, h } from "../ui/dom.ts";
import { clock, usd } from "../ui/format.ts";
import { bar, note } from "../ui/parts.ts";
import { RANGES } from "./range-picker.ts";

const NEAR_CAP = 0.8;

export function headline({ stats, total }: Snapshot): Child {
  const period = `the last ${RANGES[stats.range]}`;
  const cards = [local(stats.totals, period), rescued(stats.totals), spend(stats, period)];
  return [h("div", { class: "cards" }, cards), total === 0 && stats.totals.requests === 0 && firstSteps()];
}

function figure(title: string, value: Child, meter: HTMLElement, detail: string): HTMLElement {
  const parts = [h("h2", {}, title), h("p", { class: "value" }, value), meter, note(detail)];
  return h("section", { class: "card figure", "aria-label": title }, parts);
}

function local({ local_share, local_turns, turns }: Figures, period: string): HTMLElement {
  if (local_share === null) return figure("Served locally", "–", bar(), `No turns in ${period}`);
  const meter = bar([local_share, "--local-0"], [1 - local_share, "--cloud-0"]);
  const detail = `${count(local_turns)} of ${plural(turns, "turn")} in ${period}`;
  return figure("Served locally", percent(local_share), meter, detail);
}

function rescued({ rescued_locally: rescued, failed }: Figures): HTMLElement {
  const all = rescued + failed || 1;
  const meter = bar([rescued / all, "--local-1"], [failed / all, "--failed"]);
  const detail = facts("Recovered without the cloud", failed ? `${count(failed)} failed` : "none failed");
  return figure("Turns rescued", count(rescued), meter, detail);
}

function spend({ cloud_today, totals }: Stats, period: string): HTMLElement {
  const { spent_usd, cap_usd, resets_at } = cloud_today;
  const used = cap_usd ? spent_usd / cap_usd : 0;
  const value = [usd(spent_usd), h("small", {}, cap_usd === null ? " with no cap" : ` of ${usd(cap_usd)} cap`)];
  const detail = facts(`Resets at ${clock(resets_at)}`, `${usd(totals.cloud_usd)} in ${period}`);
  return figure("Cloud spend today", value, bar([used, used >= NEAR_CAP ? "--failed" : "--cloud-0"]), detail);
}

function firstSteps(): HTMLElement {
  const base = `${location.origin}/v1`;
  const command = `curl ${base}/chat/completions \\
  -H "Authorization: Bearer $HEARTHGATE_API_KEY" -H "Content-Type: application/json" \\
  -d '{"model": "auto", "messages": [{"role": "user", "content": "Hello"}]}'`;
  return h(
    "div",
    { class: "card first-steps" },
    h("h2", {}, "Waiting for the first request"),
    h("p", {}, "Give an agent the base URL ", h("code", {}, base), " and a client key, or try it from a terminal:"),
    h("pre", {}, command),
  );
}
