import type { Snapshot } from "../snapshot.ts";
import { h } from "../ui/dom.ts";
import { foreign } from "../ui/parts.ts";
import { type Tone, toneOf, words } from "../ui/words.ts";

const MOST_SHOWN = 4;

type Concern = [tone: Tone, text: string, section: string];

/** One line that says whether anything needs the owner, and leads to it. */
export function verdict(snapshot: Snapshot): HTMLElement {
  const all = [...concerns(snapshot)].sort(([a], [b]) => Number(b === "bad") - Number(a === "bad"));
  const shown = all.slice(0, MOST_SHOWN);
  if (all.length > MOST_SHOWN) shown.push(["quiet", `${all.length - MOST_SHOWN} more`, "health"]);
  if (all.length === 0) shown.push(["good", "Nothing needs your attention", "health"]);
  const items = shown.map(([tone, text, section]) =>
    h("li", {}, h("a", { class: `badge ${tone}`, href: `#${section}` }, foreign(text))),
  );
  return h("ul", { class: "verdict", "aria-label": "Summary" }, items);
}

function* concerns({ status, stats, keys }: Snapshot): Generator<Concern> {
  for (const { provider, state, memory } of status.macs) {
    if (state === "offline") yield ["bad", `${provider} is offline`, "health"];
    else if (toneOf(memory.level) !== "quiet") yield [toneOf(memory.level), `${provider} is short of memory`, "health"];
  }
  for (const { name, health, targets } of status.tiers) {
    const switchedOff = targets.every((target) => target.health === "disabled");
    if (health !== "healthy" && !switchedOff) yield [toneOf(health), `Tier ${name} is ${health}`, "health"];
  }
  for (const provider of status.providers.filter(({ enabled }) => enabled)) {
    for (const { label, state } of provider.keys.filter((key) => toneOf(key.state) === "bad")) {
      yield ["bad", `${provider.name} key ${label}: ${words(state).toLowerCase()}`, "health"];
    }
  }
  const { spent_usd, cap_usd } = stats.cloud_today;
  if (cap_usd && spent_usd >= cap_usd) yield ["bad", "The cloud cap is reached", "health"];
  const { spent, limit } = status.budgets.per_hour;
  if (limit && spent >= limit) yield ["warn", "The hourly token budget is used up", "health"];
  for (const { name, state, successor_ready } of keys) {
    if (state === "expiring") yield ["warn", `Key ${name} expires soon`, "keys"];
    else if (successor_ready) yield ["warn", `Key ${name} has a new version to collect`, "keys"];
  }
}
