import type { Command } from "commander";
import { explainCauses } from "../../src/explain/causes.ts";
import { findConcerns, NO_CONCERNS, type Readings } from "../../src/explain/concerns.ts";
import {
  describeLink,
  describeLoads,
  describePrice,
  describeQueue,
  describeSpeed,
  modelRows,
} from "../../src/explain/health.ts";
import { count, numbers } from "../../src/explain/numbers.ts";
import { describeObjectHours, OBJECT_HOURS_RESET } from "../../src/explain/object-hours.ts";
import type { KeyList, Stats, Status } from "../../src/shared/admin-api.ts";
import type { BreakerStatus, BudgetStatus } from "../../src/shared/pool-status.ts";
import { connect, findGateway, type GatewayOptions, withGatewayOptions } from "../operate/admin-client.ts";
import { type Columns, dollars, json, localTime, plain, table } from "../terminal.ts";

/** Rounded down, so that "100.0%" means all. */
const share = numbers({ style: "percent", minimumFractionDigits: 1, roundingMode: "floor" });

export function register(program: Command): void {
  withGatewayOptions(program.command("status"))
    .description("Show what needs attention, why turns went to the cloud, and the gateway's health")
    .action(async (options: GatewayOptions) => {
      const admin = connect(options);
      const status = await admin<Status>("GET", "/status");
      if (options.json) return console.log(json(status, 2));
      const [stats, { keys }] = await Promise.all([admin<Stats>("GET", "/stats"), admin<KeyList>("GET", "/keys")]);
      const { origin } = findGateway(options.url, "HEARTHGATE_ADMIN_KEY");
      const parts = [attention({ status, stats, keys }, origin), headline(status, stats), ...causes(stats)];
      console.log([...parts, ...tables(status)].join("\n\n"));
    });
}

function attention(readings: Readings, origin: string): string {
  const lines = findConcerns(readings, origin).flatMap(({ tone, text, fix }) => [
    `${tone === "quiet" ? "-" : "!"} ${text}.`,
    ...(fix ? [`  ${fix}`] : []),
  ]);
  return lines.map(plain).join("\n") || `${NO_CONCERNS}.`;
}

function causes({ totals }: Stats): string[] {
  return section(explainCauses(totals), {
    "WHY TURNS WENT TO THE CLOUD": (row) => row.title,
    TURNS: (row) => count(row.turns),
    COST: (row) => dollars(row.usd),
    "WHAT TO DO": (row) => row.fix,
  });
}

function headline({ budgets, queue, object_hours }: Status, { totals }: Stats): string {
  const local = totals.local_share === null ? "" : `, ${share(totals.local_share)} local`;
  // An older gateway cannot tell local rescues from paid ones.
  const rescued = totals.rescued_locally === undefined ? "" : `, ${count(totals.rescued_locally)} rescued`;
  const against = ({ spent, limit }: BudgetStatus, show: (amount: number) => string) =>
    limit === null ? `${show(spent)}, no limit` : `${show(spent)} of ${show(limit)}`;
  return [
    `Last 24 hours     ${count(totals.turns)} answered${local}${rescued}, ${count(totals.failed)} failed`,
    `Cloud today       ${against(budgets.cloud_usd_per_day, dollars)}`,
    `Tokens this hour  ${against(budgets.per_hour, count)}`,
    `Queue             ${queue.waiting} waiting in the gateway`,
    ...(object_hours ? [`Cloudflare        ${describeObjectHours(object_hours)}. ${OBJECT_HOURS_RESET}`] : []),
  ].join("\n");
}

function tables(status: Status): string[] {
  const { tiers, providers, macs, clients } = status;
  const targets = tiers.flatMap((tier) => tier.targets.map((target) => ({ ...target, tier: tier.name })));
  const keys = providers.flatMap((provider) => provider.keys.map((key) => ({ ...key, provider })));
  return [
    ...section(macs, {
      MAC: (mac) => mac.provider,
      STATE: (mac) => (mac.link?.state === "down" ? "offline" : mac.state),
      LINK: (mac) => describeLink(mac, status),
      QUEUE: describeQueue,
      MEMORY: ({ memory }) => (memory.sustained ? `${memory.level}, sustained` : memory.level),
      MODELS: (mac) => mac.models.length,
      "LAST SEEN": (mac) => localTime(mac.last_seen_at),
      NOTE: (mac) => mac.reason,
    }),
    ...section(targets, {
      TIER: (target) => target.tier,
      PROVIDER: (target) => (target.cloud ? `${target.provider} (cloud)` : target.provider),
      MODEL: (target) => target.model,
      HEALTH: (target) => target.health,
      BREAKER: (target) => describeBreaker(target.breaker),
      BUSY: (target) => target.in_flight,
      NOTE: (target) => target.reason,
    }),
    ...section(modelRows(status), {
      MODEL: (row) => row.model,
      PROVIDER: (row) => row.provider,
      CONTEXT: (row) => row.context_tokens && count(row.context_tokens),
      SPEED: describeSpeed,
      LOADS: describeLoads,
      "PRICE OF A MILLION TOKENS": (row) => describePrice(row.price),
    }),
    ...section(keys, {
      PROVIDER: ({ provider }) => `${provider.name} (${provider.health})`,
      KEY: (key) => key.label,
      STATE: (key) => key.state,
      REQUESTS: (key) => count(key.requests),
      FAILURES: (key) => count(key.failures),
      SPENT: (key) => dollars(key.usd),
      "BACK AT": (key) => localTime(key.available_at),
      NOTE: (key) => key.reason,
    }),
    ...section(clients, {
      CLIENT: (client) => client.name,
      "REQUESTS TODAY": (client) => count(client.requests_today),
      TOKENS: (client) => count(client.tokens_today),
      CLOUD: (client) => dollars(client.cloud_usd_today),
    }),
  ];
}

function section<Row>(rows: Row[], columns: Columns<Row>): string[] {
  return rows.length > 0 ? [table(rows, columns)] : [];
}

function describeBreaker({ state, forced, retry_at }: BreakerStatus): string {
  if (forced) return `${state} (forced)`;
  return retry_at ? `${state} until ${localTime(retry_at)}` : state;
}
