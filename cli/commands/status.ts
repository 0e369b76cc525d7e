import type { Command } from "commander";
import type { Stats, Status } from "../../src/shared/admin-api.ts";
import type { BreakerStatus, BudgetStatus } from "../../src/shared/pool-status.ts";
import { connect, type GatewayOptions, withGatewayOptions } from "../operate/admin-client.ts";
import { type Columns, dollars, json, localTime, table } from "../terminal.ts";

export function register(program: Command): void {
  withGatewayOptions(program.command("status"))
    .description("Show the gateway's health, budgets and last 24 hours")
    .action(async (options: GatewayOptions) => {
      const admin = connect(options);
      const status = await admin<Status>("GET", "/status");
      if (options.json) console.log(json(status, 2));
      else console.log([headline(status, await admin<Stats>("GET", "/stats")), ...tables(status)].join("\n\n"));
    });
}

function headline({ budgets, queue }: Status, { totals }: Stats): string {
  const local = totals.local_share === null ? "" : `, ${(totals.local_share * 100).toFixed(1)}% local`;
  const against = ({ spent, limit }: BudgetStatus, show: (amount: number) => string) =>
    limit === null ? `${show(spent)}, no limit` : `${show(spent)} of ${show(limit)}`;
  return [
    `Last 24 hours     ${count(totals.turns)} answered${local}, ${count(totals.rescued)} rescued, ${count(totals.failed)} failed`,
    `Cloud today       ${against(budgets.cloud_usd_per_day, dollars)}`,
    `Tokens this hour  ${against(budgets.per_hour, count)}`,
    `Queue             ${queue.waiting} waiting`,
  ].join("\n");
}

function tables({ tiers, providers, macs, clients }: Status): string[] {
  const targets = tiers.flatMap((tier) => tier.targets.map((target) => ({ ...target, tier: tier.name })));
  const keys = providers.flatMap((provider) => provider.keys.map((key) => ({ ...key, provider })));
  return [
    ...section(macs, {
      MAC: (mac) => mac.provider,
      STATE: (mac) => mac.state,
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

function count(amount: number): string {
  return Math.round(amount).toLocaleString("en-US");
}
