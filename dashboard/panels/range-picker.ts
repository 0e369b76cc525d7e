import type { StatsRange } from "../../src/shared/admin-api.ts";
import type { View } from "../snapshot.ts";
import { h } from "../ui/dom.ts";

export const RANGES: Record<StatsRange, string> = { "1h": "hour", "24h": "24 hours", "7d": "7 days", "30d": "30 days" };

export function rangePicker(chosen: StatsRange, changeView: (change: Partial<View>) => void): HTMLElement {
  const option = (range: StatsRange) => {
    const onchange = () => changeView({ range });
    const input = h("input", { type: "radio", name: "range", checked: range === chosen, onchange });
    return h("label", { title: `The last ${RANGES[range]}` }, input, range);
  };
  const options = (Object.keys(RANGES) as StatsRange[]).map(option);
  return h("div", { class: "ranges", role: "radiogroup", "aria-label": "Period" }, options);
}
