// GET /metrics. Counters come from the journal and outlive the object; gauges are read from the pool.
import type { PoolStatus } from "../shared/pool-status.ts";
import { SECOND } from "../shared/time.ts";
import { type Metric, renderMetric, type Sample } from "./prometheus.ts";
import { type Counter, LATENCY_BOUNDS_MS, seriesOf, type Tally } from "./tally.ts";

const COUNTERS: [name: string, counter: Counter, labels: string[], help: string][] = [
  ["requests_total", "requests", ["api", "tier", "result"], "Requests that reached a session."],
  ["turns_total", "turns", ["served"], "Answered requests, without embeddings."],
  ["rescues_total", "rescues", ["cause"], "Turns answered only thanks to a repair, a retry or another tier."],
  ["local_rescues_total", "local_rescues", ["cause"], "Rescued turns that a local tier answered."],
  ["cloud_turns_by_cause_total", "cause_turns", ["cause"], "Turns that a cloud tier answered, by why they went there."],
  ["cloud_usd_by_cause_total", "cause_usd", ["cause"], "Cloud spend in US dollars, by why the request went there."],
  ["repairs_total", "repairs", ["kind"], "Repairs made to replies."],
  ["attempts_total", "attempts", ["tier", "outcome"], "Upstream calls, and skips of a target or key."],
  ["tool_call_replies_total", "tool_calls", ["model", "verdict"], "Replies with tool calls, by how the calls fared."],
  ["tokens_total", "tokens", [], "Tokens, over all attempts."],
  ["cloud_usd_total", "usd", [], "Cloud spend in US dollars."],
  ["events_total", "events", ["type"], "Events."],
  ["journal_dropped_total", "dropped", ["log"], "Entries that were counted but came too fast to be stored."],
];

export function renderMetrics(tally: Tally, status: PoolStatus): string {
  const counters = COUNTERS.map(([name, counter, labels, help]): Metric => {
    const samples = seriesOf(tally, counter);
    if (labels.length === 0 && samples.length === 0) samples.push([[], 0]);
    return { name, type: "counter", help, labels, samples };
  });
  return [...counters, latency(tally), ...gauges(status)].map(renderMetric).join("");
}

function latency(tally: Tally): Metric {
  const buckets = seriesOf(tally, "latency");
  const upTo = (bound: number) => buckets.reduce((sum, [[upper], n]) => (Number(upper) <= bound ? sum + n : sum), 0);
  return {
    name: "turn_duration_seconds",
    type: "histogram",
    help: "The time of a whole turn, with its retries.",
    labels: ["le"],
    samples: [
      ...LATENCY_BOUNDS_MS.map((bound): Sample => [[String(bound / SECOND)], upTo(bound), "_bucket"]),
      [["+Inf"], upTo(Infinity), "_bucket"],
      [[], (seriesOf(tally, "latency_sum")[0]?.[1] ?? 0) / SECOND, "_sum"],
      [[], upTo(Infinity), "_count"],
    ],
  };
}

function gauges({ tiers, providers, queue, budgets, macs, clients }: PoolStatus): Metric[] {
  const targets = tiers.flatMap((tier) => tier.targets.map((target) => ({ ...target, tier: tier.name })));
  const keys = providers.flatMap((provider) => provider.keys.map((key) => ({ ...key, provider: provider.name })));
  const shared = (["per_hour", "cloud_usd_per_day"] as const).map((name) => ({ ...budgets[name], name }));
  const byTarget = family(targets, ["tier", "provider", "model"]);
  const byProvider = family(
    providers.map(({ name, in_flight }) => ({ provider: name, in_flight })),
    ["provider"],
  );
  const byKey = family(keys, ["provider", "label"]);
  const byBudget = family(shared, ["name"]);
  const byMac = family(macs, ["provider"]);
  const byClient = family(clients, ["id", "name"]);
  return [
    byTarget("target_healthy", "1 where the target is healthy.", (target) => target.health === "healthy"),
    byTarget("breaker_open", "1 where the target's breaker is open.", (target) => target.breaker.state === "open"),
    byProvider("in_flight", "Upstream calls under way.", (provider) => provider.in_flight),
    byKey("provider_key_active", "1 where the provider key can serve.", (key) => key.state === "active"),
    family([queue], [])("queue_waiting", "Requests waiting for a slot.", ({ waiting }) => waiting),
    byBudget("budget_spent", "Tokens in the last hour, or US dollars today.", (budget) => budget.spent),
    byBudget("budget_limit", "The limit, where there is one.", (budget) => budget.limit),
    byMac("mac_online", "1 where the Mac answers.", (mac) => (mac.state === "unknown" ? null : mac.state === "online")),
    byMac("mac_memory_pressure", "0 normal, 1 warning, 2 critical.", (mac) => PRESSURE[mac.memory.level]),
    byClient("client_requests_today", "Requests since midnight UTC.", (client) => client.requests_today),
    byClient("client_tokens_today", "Tokens since midnight UTC.", (client) => client.tokens_today),
    byClient("client_cloud_usd_today", "US dollars since midnight UTC.", (client) => client.cloud_usd_today),
  ];
}

const PRESSURE = { unknown: null, normal: 0, warning: 1, critical: 2 };

/** Makes gauges over `items`, labelled by the named fields. A value of null leaves the sample out. */
function family<Item>(items: Item[], labels: (keyof Item & string)[]) {
  return (name: string, help: string, read: (item: Item) => number | boolean | null): Metric => {
    const samples = items.flatMap((item): Sample[] => {
      const value = read(item);
      return value === null ? [] : [[labels.map((label) => String(item[label])), Number(value)]];
    });
    return { name, type: "gauge", help, labels, samples };
  };
}
